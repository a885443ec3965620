"""Stopping the loop of `serve` by a signal."""

import asyncio
import signal

import pytest

from epiforecast.flows.environment import prefect_environment


class Survived(Exception):
    pass


def test_a_signal_while_a_runner_starts_asks_the_whole_loop_to_stop(tmp_path):
    with prefect_environment(tmp_path):
        from epiforecast.flows.scheduler import PrefectRunner, _Loop

        class SignalledRunner(PrefectRunner):
            async def __aenter__(self):
                signal.raise_signal(signal.SIGTERM)
                raise Survived

        loop, before = _Loop(None, lambda: False), signal.getsignal(signal.SIGTERM)
        try:
            with pytest.raises(Survived):
                asyncio.run(loop.run([SignalledRunner()]))
        finally:
            signal.signal(signal.SIGTERM, before)
    assert loop._is_stopping
