-- A dump of a state.db that the first release wrote. Its clock is set to that of the test.
BEGIN TRANSACTION;
CREATE TABLE blocks (manual INTEGER,
  target BLOB, drops TEXT, cause TEXT, since INTEGER, expires INTEGER, allowed INTEGER, scope TEXT,
  key TEXT, limit_name TEXT, device TEXT, realm TEXT, account TEXT, first_line TEXT,
  user_agent TEXT, reason TEXT, node TEXT,
  PRIMARY KEY (manual, target, drops)) WITHOUT ROWID;
INSERT INTO "blocks" VALUES(0,X'00000000000000000000FFFFC6336407801113CE','register','alone',120860,600120860,4,'device','1001@acme.example','per_minute.registrations','1001@acme.example','acme.example','','REGISTER sip:acme.example SIP/2.0','Rig phone 1.0','','');
INSERT INTO "blocks" VALUES(1,X'00000000000000000000FFFFC612000078000000','all','manual',168129,9223372036854775807,NULL,'','','','','','','','','toll fraud','');
CREATE TABLE clock (id INTEGER PRIMARY KEY, tick INTEGER, boot_id TEXT, monotonic INTEGER,
  wall INTEGER);
INSERT INTO "clock" VALUES(1,177425,'earlier',1000000,1800000000000000);
CREATE TABLE events (id INTEGER PRIMARY KEY, time INTEGER, type TEXT, dropped INTEGER, detail TEXT,
  target BLOB, drops TEXT, cause TEXT, since INTEGER, expires INTEGER, allowed INTEGER, scope TEXT,
  key TEXT, limit_name TEXT, device TEXT, realm TEXT, account TEXT, first_line TEXT,
  user_agent TEXT, reason TEXT, node TEXT);
INSERT INTO "events" VALUES(1,1798115283070025,'block',0,'{"expires":1798115883.069,"mode":"enforce","since":1798115283.069}',X'00000000000000000000FFFFC6336407801113CE','register','alone',120860,600120860,4,'device','1001@acme.example','per_minute.registrations','1001@acme.example','acme.example','','REGISTER sip:acme.example SIP/2.0','Rig phone 1.0','','');
INSERT INTO "events" VALUES(2,1798115283122127,'block',0,'{"by":"control socket (uid 0)","expires":null,"mode":"enforce","since":1798115283.116}',X'00000000000000000000FFFFC612000078000000','all','manual',168129,9223372036854775807,NULL,'','','','','','','','','toll fraud','');
CREATE TABLE offences (target BLOB PRIMARY KEY, times TEXT, last INTEGER) WITHOUT ROWID;
INSERT INTO "offences" VALUES(X'00000000000000000000FFFFC6336407801113CE','120860 ',120860);
CREATE TABLE registrations (target BLOB, user BLOB, realm BLOB, since INTEGER, expires INTEGER,
  PRIMARY KEY (target, user, realm)) WITHOUT ROWID;
INSERT INTO "registrations" VALUES(X'00000000000000000000FFFFCB007109801113C4',X'31303032',X'61636D652E6578616D706C65',134065,3630134065);
COMMIT;
PRAGMA user_version = 1;
PRAGMA journal_mode = WAL;
