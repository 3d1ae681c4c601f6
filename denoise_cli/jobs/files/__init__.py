"""Opening inputs, and writing outputs so that no file is ever lost or left half written."""
