"""The containers that a library reads for us, and their extensions, the usual one first."""

#: For each of FFmpeg's muxers, the demuxer that reads its files, and their extensions.
FFMPEG = {
    "mp4": ("mov", (".m4a", ".mp4", ".m4b", ".m4r", ".m4v", ".3gp")),
    "3gp": ("mov", (".3gp", ".mp4", ".m4a")),
    "mov": ("mov", (".mov", ".m4a")),
    "matroska": ("matroska", (".mka", ".mkv")),
    "webm": ("matroska", (".webm",)),
    "mpegts": ("mpegts", (".mts", ".m2ts", ".ts")),
    "avi": ("avi", (".avi",)),
    "ogg": ("ogg", (".oga", ".ogg", ".spx")),
    "adts": ("aac", (".aac",)),
    "ac3": ("ac3", (".ac3",)),
    "eac3": ("eac3", (".eac3", ".ac3")),
    "asf": ("asf", (".wma",)),
    "wv": ("wv", (".wv",)),
    "voc": ("voc", (".voc",)),
    "amr": ("amr", (".amr",)),
}
#: The muxers whose files are made of boxes.
MP4_FAMILY = ("mp4", "3gp", "mov")
#: libsndfile's older containers, by its name for each.
LEGACY = {
    "NIST": (".sph", ".nist"), "VOC": (".voc",), "IRCAM": (".sf", ".ircam"), "AVR": (".avr",), "PAF": (".paf",),
    "SVX": (".8svx", ".svx"), "PVF": (".pvf",), "HTK": (".htk",), "WVE": (".wve",), "XI": (".xi",), "SDS": (".sds",),
    "MPC2K": (".snd",),
}  # fmt: skip
