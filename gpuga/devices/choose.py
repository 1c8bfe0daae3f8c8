"""Choose a device, and say which and why."""

import logging

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import Gpu, count_gpus, find_gpu
from gpuga.cuda.hardware import has_nvidia_gpu
from gpuga.devices.parity_cases import cases_for
from gpuga.devices.parity_instances import WeightKind
from gpuga.devices.self_check import check_once
from gpuga.devices.speed_comparison import lead_of_cpu
from gpuga.errors import DeviceError, FaultyDeviceError
from gpuga.resources import usable_cores
from gpuga.settings.options import DEVICE, THREADS
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.words import plural

logger = logging.getLogger("gpuga")


def open_device(name: str = "auto", threads: int | None = None, index: int = 0) -> Device:
    """The caller closes it. `index` is the GPU to take if the name does not say."""
    name = DEVICE.check("device", name)
    threads = None if threads is None else THREADS.check("threads", threads)
    reason = "as asked"
    if name != "cpu":
        try:
            gpu = find_gpu(int(name.partition(":")[2] or index))
            check_once(gpu)
            return CheckedGpu(gpu, CpuDevice(_within_cores(threads)) if name == "auto" else None)
        except DeviceError as error:
            if name != "auto":
                raise
            reason = _excuse(error)
    device = CpuDevice(_within_cores(threads))
    _announce_cpu(device, reason)
    return device


class CheckedGpu(CudaDevice):
    """It takes a job only once its paths are checked. With a rival, only if it is the faster."""

    def __init__(self, gpu: Gpu, rival: CpuDevice | None) -> None:
        super().__init__(gpu)
        self._rival = rival
        self._chosen: Device | None = None
        self._fault: DeviceError | None = None

    def choose(self, problem_batch: ProblemBatch, settings: Settings, runs: int) -> Device:
        rival, lead = self._rival, None
        try:
            if self._fault:
                raise self._fault
            check_once(
                self.gpu, cases_for(WeightKind.of(problem_batch), problem_batch.stride, settings)
            )
            lead = lead_of_cpu(self, rival, problem_batch, settings, runs) if rival else None
        except DeviceError as error:
            self._fault = error
            if not rival:
                raise
        chosen = rival if rival and (self._fault or (lead or 0) > 1) else self
        if chosen is not self._chosen:
            self._announce(chosen, lead)
        self._chosen = chosen
        return chosen

    def close(self) -> None:
        if self._rival:
            self._rival.close()
        super().close()

    def _announce(self, chosen: Device, lead: float | None) -> None:
        name = f"{self.name}, {self.gpu.name}"
        if self._fault:
            _announce_cpu(chosen, _excuse(self._fault))
        elif chosen is not self:
            _announce_cpu(chosen, f"which began this small job {lead:.1f} times as fast as {name}")
        else:
            race = f" and began this job {1 / lead:.1f} times as fast" if lead else ""
            logger.info("Running on %s, which agrees with the CPU%s.", name, race)


def _excuse(error: DeviceError) -> str:
    if isinstance(error, FaultyDeviceError):
        logger.warning("%s", error)
        return "since the GPU failed its check"
    if has_nvidia_gpu() or count_gpus():
        return f"since {str(error).removesuffix('.')}"
    return "since no CUDA GPU was found"


def _announce_cpu(device: Device, reason: str) -> None:
    logger.info("Running on the CPU (threads: %d), %s.", device.width, reason)


def _within_cores(threads: int | None) -> int:
    """Threads wait for each other by spinning, so those with no core only slow the others."""
    cores = usable_cores()
    if threads is not None and threads > cores:
        logger.warning(
            "Using %s, not %d: this process may use only %s.",
            plural(cores, "thread"),
            threads,
            plural(cores, "core"),
        )
    return min(threads or cores, cores)
