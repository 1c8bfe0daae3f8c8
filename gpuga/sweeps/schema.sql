-- The tables of a sweep's store. A "cell" here is a configuration: one instance under one setting.
-- Running this script also upgrades a store of format 1, which lacks only the last table.

CREATE TABLE IF NOT EXISTS sweep (
    title TEXT NOT NULL,
    paper TEXT,
    first_seed INTEGER NOT NULL,
    runs INTEGER NOT NULL
);

CREATE TABLE IF NOT EXISTS cells (
    key TEXT PRIMARY KEY,
    instance TEXT NOT NULL,
    source TEXT NOT NULL,
    digest TEXT NOT NULL,
    cities INTEGER NOT NULL,
    optimum NUMERIC,
    settings TEXT NOT NULL,
    axes TEXT NOT NULL,
    position INTEGER  -- in the latest spec, or NULL if that spec lacks this configuration
);

CREATE TABLE IF NOT EXISTS runs (
    cell TEXT NOT NULL REFERENCES cells,
    seed INTEGER NOT NULL,
    length NOT NULL,  -- of no fixed type, so that whole lengths stay exact
    generations INTEGER NOT NULL,
    evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL,
    stop_reason TEXT NOT NULL,
    device TEXT NOT NULL,
    version TEXT NOT NULL,
    tour BLOB NOT NULL,
    history BLOB NOT NULL,
    PRIMARY KEY (cell, seed)
);

CREATE TABLE IF NOT EXISTS failures (
    cell TEXT NOT NULL REFERENCES cells,
    seed INTEGER NOT NULL,
    message TEXT NOT NULL,
    PRIMARY KEY (cell, seed)
);

CREATE TABLE IF NOT EXISTS claims (
    cell TEXT PRIMARY KEY REFERENCES cells,  -- each configuration that came from format 1
    key TEXT  -- its current key, set when a spec first asks for it under a key that has changed
);
