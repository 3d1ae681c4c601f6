import threading

import numpy as np
import pytest

from denoise_cli.pipeline.plan import plan_run
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming import budget
from denoise_cli.streaming.stream import ArrayStream, Tiling
from denoise_cli.streaming.windows import map_windows


@pytest.mark.parametrize("seconds", [7, 13, 600])
def test_even_the_longest_window_at_384_khz_fits_the_budget(seconds):
    stream = ArrayStream(np.broadcast_to(np.float32(0), (384_000 * seconds, 2)), 384_000)
    tiling = plan_run(stream, Settings(hum="off"), None).tiling
    assert np.diff(tiling.borders(stream.frames)).max() * 2 * tiling.cost <= budget.BUDGET


def test_no_more_threads_work_than_the_budget_has_room_for():
    tiling, pause = Tiling(100, 0, 0, cost=budget.BUDGET // 250), threading.Event()

    def work(_):
        pause.wait(0.01)
        return threading.get_ident()

    done = map_windows(ArrayStream(np.zeros((2000, 1))), tiling, work, 16)
    assert len({thread for _, (thread,) in done}) <= 2
