"""Streams, events and graphs."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..machine import RefusedError, Status, Stream, machine
from .calls import FloatResult, Handle, IntResult, Unsigned, WordResult, implements

NON_BLOCKING = 1
DISABLE_TIMING = 2


@dataclass
class EventRecord:
    """One recording of an event."""

    stream: Stream
    time: float | None = None

    def reach(self) -> None:
        self.time = time.perf_counter()

    def wait(self) -> None:
        self.stream.finish(enough=lambda: self.time is not None)


@dataclass
class Event:
    gpu: int
    timed: bool
    mark: EventRecord | None = None


@dataclass
class Graph:
    gpu: int
    nodes: list[Callable[[Stream], None]]


def require_same_gpu(what: str, gpu: int, stream: Stream) -> None:
    if gpu != stream.gpu:
        reason = f"{what} of GPU {gpu} on a stream of GPU {stream.gpu}"
        raise RefusedError(Status.InvalidResourceHandle, reason)


@implements("cudaStreamCreateWithFlags", "cudaStreamCreateWithPriority")
def create_stream(handle: WordResult, flags: Unsigned) -> None:
    stream = Stream(machine.gpu)
    if not flags & NON_BLOCKING:
        # A blocking stream synchronises with the default stream. Sharing a queue models that.
        stream.queue = machine.stream(0).queue
    machine.streams.append(stream)
    handle[0] = machine.register(stream)


@implements("cudaStreamCreate")
def create_blocking_stream(handle: WordResult) -> None:
    create_stream(handle, 0)


@implements(
    "cudaStreamDestroy",
    "cudaEventDestroy",
    "cudaGraphDestroy",
    "cudaGraphExecDestroy",
    "cuModuleUnload",
    needs_gpu=False,
)
def destroy(handle: Handle) -> None:
    thing = machine.handles.pop(handle, None)
    if isinstance(thing, Stream):
        thing.captured = None
        if not thing.queue:
            machine.streams = [stream for stream in machine.streams if stream is not thing]


@implements("cudaStreamQuery")
def query_stream(handle: Handle) -> None:
    stream = machine.stream(handle)
    machine.forbid_during_capture("a synchronisation", stream)
    stream.finish()


@implements("cudaStreamSynchronize")
def synchronise_stream(handle: Handle) -> None:
    machine.count("synchronisations")
    query_stream(handle)


@implements("cudaDeviceSynchronize")
def synchronise_device() -> None:
    machine.count("synchronisations")
    machine.forbid_during_capture("a synchronisation")
    machine.finish(machine.gpu)


@implements("cudaEventCreateWithFlags")
def create_event(handle: WordResult, flags: Unsigned) -> None:
    handle[0] = machine.register(Event(machine.gpu, timed=not flags & DISABLE_TIMING))


@implements("cudaEventRecord")
def record_event(handle: Handle, stream_handle: Handle) -> None:
    event, stream = machine.find(handle, Event), machine.stream(stream_handle)
    require_same_gpu("an event", event.gpu, stream)
    machine.forbid_during_capture("recording an event", stream)
    event.mark = EventRecord(stream)
    stream.enqueue(event.mark.reach)


@implements("cudaEventQuery")
def query_event(handle: Handle) -> None:
    if mark := machine.find(handle, Event).mark:
        mark.wait()


@implements("cudaEventSynchronize")
def synchronise_event(handle: Handle) -> None:
    machine.count("synchronisations")
    machine.forbid_during_capture("a synchronisation")
    query_event(handle)


@implements("cudaStreamWaitEvent")
def wait_for_event(stream_handle: Handle, handle: Handle) -> None:
    stream = machine.stream(stream_handle)
    machine.forbid_during_capture("waiting for an event", stream)
    if mark := machine.find(handle, Event).mark:
        stream.enqueue(mark.wait)


@implements("cudaEventElapsedTime")
def elapsed_time(milliseconds: FloatResult, start: Handle, end: Handle) -> None:
    """The time that the emulator took, which says nothing of a GPU's."""
    first, last = events = machine.find(start, Event), machine.find(end, Event)
    if not all(event.timed and event.mark for event in events):
        raise RefusedError(Status.InvalidResourceHandle, "an event is untimed or not recorded")
    if first.mark.time is None or last.mark.time is None:
        raise RefusedError(Status.NotReady, "the host has not waited for the event")
    milliseconds[0] = 1000 * (last.mark.time - first.mark.time)


@implements("cudaStreamIsCapturing")
def is_capturing(handle: Handle, status: IntResult) -> None:
    status[0] = machine.stream(handle).captured is not None


@implements("cudaStreamBeginCapture")
def begin_capture(handle: Handle) -> None:
    stream = machine.stream(handle)
    if stream is machine.stream(0):
        raise RefusedError(Status.StreamCaptureUnsupported, "the default stream cannot be captured")
    if stream.captured is not None:
        raise RefusedError(Status.IllegalState, "the stream is capturing already")
    stream.captured, stream.capture_broken_by = [], ""
    stream.capturing_thread = threading.get_ident()


@implements("cudaStreamEndCapture")
def end_capture(handle: Handle, graph: WordResult) -> None:
    stream = machine.stream(handle)
    nodes, stream.captured = stream.captured, None
    if nodes is None:
        raise RefusedError(Status.IllegalState, "the stream is not capturing")
    if stream.capture_broken_by:
        reason = f"{stream.capture_broken_by} during capture"
        raise RefusedError(Status.StreamCaptureInvalidated, reason)
    graph[0] = machine.register(Graph(stream.gpu, nodes))


@implements("cudaGraphInstantiate", "cudaGraphInstantiateWithFlags")
def instantiate_graph(executable: WordResult, graph: Handle) -> None:
    executable[0] = machine.register(machine.find(graph, Graph))


@implements("cudaGraphUpload")
def upload_graph(handle: Handle, stream_handle: Handle) -> None:
    require_same_gpu("a graph", machine.find(handle, Graph).gpu, machine.stream(stream_handle))


@implements("cudaGraphLaunch")
def launch_graph(handle: Handle, stream_handle: Handle) -> None:
    graph, stream = machine.find(handle, Graph), machine.stream(stream_handle)
    require_same_gpu("a graph", graph.gpu, stream)
    machine.forbid_during_capture("launching a graph", stream)
    machine.count("graph_launches")
    for enqueue in graph.nodes:
        enqueue(stream)
