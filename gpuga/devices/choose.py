"""Open the device that the user asked for, and log which one is used and why.

Called wherever searches run: in the user's process and on each Dask worker.
"""

import logging
from contextlib import closing

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import BusyGpuError, Gpu, count_gpus, find_gpu
from gpuga.cuda.hardware import has_nvidia_gpu
from gpuga.devices.function_check import check_functions
from gpuga.devices.parity_cases import cases_for
from gpuga.devices.parity_instances import WeightKind
from gpuga.devices.self_check import check_once
from gpuga.devices.speed_comparison import cpu_speedup
from gpuga.errors import CpuOnlyFunctionError, DeviceError, FaultyDeviceError, MissingCompilerError
from gpuga.resources import usable_cores
from gpuga.settings.options import DEVICE, THREADS
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.words import plural

# "auto" treats a GPU with less free memory than this as full.
MIN_FREE_BYTES = 64 * 2**20

logger = logging.getLogger("gpuga")


def open_device(name: str = "auto", threads: int | None = None, index: int = 0) -> Device:
    """Open "cpu", "cuda", "cuda:K" or "auto". The caller must close the device.

    `index` is the GPU to use if the name has no number. If that GPU is missing, busy or faulty,
    "auto" tries the other GPUs and then the CPU, and the other names raise DeviceError.
    """
    name = DEVICE.check("device", name)
    threads = None if threads is None else THREADS.check("threads", threads)
    if name.startswith("cuda"):
        gpu = find_gpu(int(name.partition(":")[2] or index))
        check_once(gpu)
        return CheckedGpu(gpu, None)
    cpu, reasons = CpuDevice(_within_cores(threads)), []
    for candidate in _candidates(index) if name == "auto" else ():
        try:
            device = _open_if_free(candidate, cpu)
        except DeviceError as error:
            reasons.append(_fallback_reason(error))
        else:
            if reasons:
                logger.info("Choosing %s, %s.", device.name, _joined(reasons))
            return device
    _announce_cpu(cpu, _joined(reasons) or "as asked")
    return cpu


def _candidates(first: int) -> list[int]:
    """Return the GPUs in the order in which "auto" tries them."""
    count = count_gpus()
    # An isolated worker sees one GPU, whose index is `first` and need not be 0.
    return [first, *(other for other in range(count) if other != first and count > 1)]


def _open_if_free(index: int, fallback: CpuDevice) -> Device:
    gpu = find_gpu(index)
    with closing(CudaDevice(gpu)) as probe:
        if (free := probe.unused_bytes()) < MIN_FREE_BYTES:
            raise BusyGpuError(f"{probe.name} ({gpu.name}) has only {free >> 20} MiB free.")
    check_once(gpu)
    return CheckedGpu(gpu, fallback)


def _joined(reasons: list[str]) -> str:
    return ", and ".join(dict.fromkeys(reasons))


class CheckedGpu(CudaDevice):
    """A GPU that runs a job only after the job's kernels have passed the parity check.

    With `device="auto"`, `fallback` is the CPU. It gets the job if the check fails, or if the job
    is small and a short timing shows that the CPU is faster.
    """

    def __init__(self, gpu: Gpu, fallback: CpuDevice | None) -> None:
        super().__init__(gpu)
        self._fallback = fallback
        self._chosen: Device | None = None
        self._fault: DeviceError | None = None

    def choose(self, problem_batch: ProblemBatch, settings: Settings, runs: int) -> Device:
        """Return the device on which to run this job: this GPU, or its fallback."""
        fallback, speedup = self._fallback, None
        try:
            if self._fault:
                raise self._fault
            check_once(
                self.gpu, cases_for(WeightKind.of(problem_batch), problem_batch.stride, settings)
            )
            self.call_seconds = check_functions(self.gpu, problem_batch, settings)
            speedup = (
                cpu_speedup(self, fallback, problem_batch, settings, runs) if fallback else None
            )
        except (CpuOnlyFunctionError, MissingCompilerError) as error:  # other jobs can use the GPU
            if not fallback:
                raise
            was_chosen, self._chosen = self._chosen is fallback, fallback
            if not was_chosen:
                logger.warning("Running on the CPU, since %s", error)
            return fallback
        except DeviceError as error:
            self._fault = error
            if not fallback:
                raise
        chosen = fallback if fallback and (self._fault or (speedup or 0) > 1) else self
        if chosen is not self._chosen:
            self._announce(chosen, speedup)
        self._chosen = chosen
        return chosen

    def close(self) -> None:
        if self._fallback:
            self._fallback.close()
        super().close()

    def _announce(self, chosen: Device, speedup: float | None) -> None:
        name = f"{self.name}, {self.gpu.name}"
        if self._fault:
            _announce_cpu(chosen, _fallback_reason(self._fault))
        elif chosen is not self:
            _announce_cpu(
                chosen,
                f"which ran a sample of this small job {speedup:.1f} times as fast as {name}",
            )
        else:
            comparison = (
                f" and ran a sample of this job {1 / speedup:.1f} times as fast" if speedup else ""
            )
            logger.info("Running on %s, which agrees with the CPU%s.", name, comparison)


def _fallback_reason(error: DeviceError) -> str:
    """Return the end of the sentence "Running on the CPU, ...", and warn of a faulty GPU."""
    if isinstance(error, FaultyDeviceError):
        logger.warning("%s", error)
        return "since the GPU failed its check"
    if has_nvidia_gpu() or count_gpus():
        return f"since {str(error).removesuffix('.')}"
    return "since no CUDA GPU was found"


def _announce_cpu(device: Device, reason: str) -> None:
    logger.info("Running on the CPU (threads: %d), %s.", device.width, reason)


def _within_cores(threads: int | None) -> int:
    """Cap the threads at the usable cores: threads spin-wait, so extra ones slow the rest down."""
    cores = usable_cores()
    if threads is not None and threads > cores:
        logger.warning(
            "Using %s, not %d: this process may use only %s.",
            plural(cores, "thread"),
            threads,
            plural(cores, "core"),
        )
    return min(threads or cores, cores)
