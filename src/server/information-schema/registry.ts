import { ABSENT_OBJECTS } from './absent-objects.js';
import { COLUMNS } from './columns.js';
import {
  CHECK_CONSTRAINTS,
  KEY_COLUMN_USAGE,
  REFERENTIAL_CONSTRAINTS,
  STATISTICS,
  TABLE_CONSTRAINTS,
} from './constraints.js';
import { SERVER_FACTS } from './server-facts.js';
import type { SystemTable } from './system-table.js';
import { PARTITIONS, SCHEMATA, TABLES, VIEW_TABLE_USAGE, VIEWS } from './tables.js';

/** By upper-case name, with the columns of MySQL 8. */
export const SYSTEM_TABLES: ReadonlyMap<string, SystemTable> = new Map(
  Object.entries({
    SCHEMATA,
    TABLES,
    PARTITIONS,
    VIEWS,
    VIEW_TABLE_USAGE,
    COLUMNS,
    STATISTICS,
    TABLE_CONSTRAINTS,
    KEY_COLUMN_USAGE,
    REFERENTIAL_CONSTRAINTS,
    CHECK_CONSTRAINTS,
    ...SERVER_FACTS,
    ...ABSENT_OBJECTS,
  }),
);
