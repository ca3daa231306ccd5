import { unsupported } from '../../errors/sql-error.js';
import type { Cursor } from './cursor.js';

/** Valid statements that Floe never runs, by their first words. The longer of two that start alike comes first. */
const REFUSED_STATEMENTS: readonly (readonly string[])[] = `
  CALL, SIGNAL, RESIGNAL, GET DIAGNOSTICS, GET CURRENT DIAGNOSTICS, GET STACKED DIAGNOSTICS,
  IF, CASE, LOOP, WHILE, REPEAT, FOR, DECLARE, XA, HANDLER, HELP, BINLOG, CLONE, SHUTDOWN, RESTART, BACKUP,
  CHANGE MASTER, CHANGE REPLICATION SOURCE, CHANGE REPLICATION FILTER,
  START SLAVE, START REPLICA, START ALL SLAVES, START GROUP_REPLICATION,
  STOP SLAVE, STOP REPLICA, STOP ALL SLAVES, STOP GROUP_REPLICATION,
  RESET SLAVE, RESET REPLICA, RESET MASTER, RESET BINARY LOGS, RESET PERSIST, RESET QUERY CACHE,
  INSTALL, UNINSTALL, IMPORT TABLE, CACHE INDEX, CHECKSUM TABLE, REPAIR, LOCK INSTANCE, UNLOCK INSTANCE,
  SET ROLE, SET DEFAULT ROLE, SET RESOURCE GROUP, SET STATEMENT, RENAME USER, PAUSE DDL, CONTINUE DDL,
  CHECK GLOBAL INDEX, CHECK VIEW, EXPLAIN FOR CONNECTION`
  .trim()
  .split(/,\s+/)
  .map((statement) => statement.split(' '));

const REFUSED_OBJECTS: readonly (readonly string[])[] = `
  TRIGGER, PROCEDURE, FUNCTION, AGGREGATE FUNCTION, EVENT, PACKAGE, ROLE, SERVER, TABLESPACE, UNDO TABLESPACE,
  LOGFILE GROUP, RESOURCE GROUP, SPATIAL REFERENCE SYSTEM, INSTANCE, TABLEGROUP, JOINGROUP, MATERIALIZED VIEW,
  TEMPORARY SEQUENCE`
  .trim()
  .split(/,\s+/)
  .map((object) => object.split(' '));

function refuseAny(cursor: Cursor, phrases: readonly (readonly string[])[], prefix: string): void {
  const phrase = phrases.find((words) => cursor.at(words[0] ?? '') && cursor.atAll(...words));
  if (phrase) throw unsupported(prefix + phrase.join(' '));
}

export function refuseStatement(cursor: Cursor): void {
  refuseAny(cursor, REFUSED_STATEMENTS, '');
}

/** For the words after CREATE, ALTER or DROP. */
export function refuseObject(cursor: Cursor, verb: string): void {
  refuseAny(cursor, REFUSED_OBJECTS, `${verb} `);
}
