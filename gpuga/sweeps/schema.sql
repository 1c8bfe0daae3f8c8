-- The tables of a sweep's store, in format 3. A "cell" is a configuration: one instance under one
-- setting. To upgrade an older store, store.py adds the columns that it lacks and runs this script.

CREATE TABLE IF NOT EXISTS sweep (
    title TEXT NOT NULL,
    paper TEXT,
    first_seed INTEGER NOT NULL,
    runs INTEGER NOT NULL,
    history_points INTEGER
);

-- One row: the format in which the store was created. It decides which defaults the sweep uses.
CREATE TABLE IF NOT EXISTS origin (format INTEGER NOT NULL);

CREATE TABLE IF NOT EXISTS cells (
    key TEXT PRIMARY KEY,
    instance TEXT NOT NULL,
    source TEXT NOT NULL,
    digest TEXT NOT NULL,
    cities INTEGER NOT NULL,
    optimum NUMERIC,
    settings TEXT NOT NULL,
    axes TEXT NOT NULL,
    position INTEGER,  -- in the latest spec, or NULL if that spec lacks this configuration
    name TEXT,  -- the setting's label, if the spec names it
    measures TEXT,  -- JSON: the names of the user's measures, in the order of the history's columns
    lower_bound NUMERIC  -- on the optimum, if that is NULL and a proof was tried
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
    objective REAL,  -- NULL without a user's objective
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

-- What is known of each problem's shortest tour or path. It does not depend on any setting.
CREATE TABLE IF NOT EXISTS bounds (
    digest TEXT NOT NULL,
    route TEXT NOT NULL,  -- JSON: open, start and end
    lower_bound NOT NULL,  -- stored as runs.length is
    upper_bound,  -- the shortest length known, or NULL
    proved INTEGER NOT NULL,  -- 1 if upper_bound is the optimum
    time_limit REAL NOT NULL,  -- the seconds that the proof was given
    version TEXT NOT NULL,
    PRIMARY KEY (digest, route)
);
