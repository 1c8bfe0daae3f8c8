"""Choose the device for a job, and check a GPU against the CPU before it is used."""
