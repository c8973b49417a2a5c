-- A store as release 0.1 wrote it. Never edit this: every later release must open it whole.
PRAGMA application_id = 1212501331;
PRAGMA user_version = 1;
CREATE TABLE hours (
    series TEXT, hour INTEGER, kwh REAL NOT NULL, measured REAL NOT NULL, source TEXT NOT NULL,
    PRIMARY KEY (series, hour)
) WITHOUT ROWID;
INSERT INTO hours VALUES ('household', 500000, 0.5, 1.0, 'file');
INSERT INTO hours VALUES ('household', 500001, 0.6, 0.75, 'mqtt');
INSERT INTO hours VALUES ('household', 500002, 0.1, 0.25, 'mqtt');
INSERT INTO hours VALUES ('household', 500003, 0.7, 1.0, 'home_assistant');
CREATE TABLE forecasts (
    hour INTEGER, series TEXT, mean REAL NOT NULL, p10 REAL NOT NULL, p50 REAL NOT NULL,
    p90 REAL NOT NULL, PRIMARY KEY (hour, series)
) WITHOUT ROWID;
INSERT INTO forecasts VALUES (500003, 'household', 0.6, 0.2, 0.5, 1.1);
CREATE TABLE weather (hour INTEGER PRIMARY KEY, temp_c REAL, humidity_pct REAL, wind_ms REAL);
INSERT INTO weather VALUES (500000, 4.5, 80.0, NULL);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO state VALUES ('away', '[[499000,499100],[500002,null]]');
INSERT INTO state VALUES ('imported_names', '{"household":"household"}');
INSERT INTO state VALUES ('loads', '[{"name":"Car","deferrable":true,"in_household":true,"parent":null,"model":"default"}]');
INSERT INTO state VALUES ('personalised', '{"hour":499990,"state":"kept","detail":"No better."}');
INSERT INTO state VALUES ('place', '{"timezone":"Europe/Oslo","country":"NO","latitude":59.9,"longitude":10.7}');
