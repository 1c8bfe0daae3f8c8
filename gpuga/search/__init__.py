"""Run searches on one device: the batch planner, the driver, the engine and the decoder."""
