import type { Random } from './random.js';
import { type ColumnType, INT, TYPES } from './types.js';

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly isKey: boolean;
}

export interface Table {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly hasPrimaryKey: boolean;
  readonly createSql: string;
}

const DATE_FUNCTIONS = ['YYYYMM', 'YYYYWEEK', 'YYYYDD', 'YYYYMM_OPT', 'YYYYWEEK_OPT', 'YYYYDD_OPT'];

function shardFunctions({ sql, kind }: ColumnType, column: string, forTables: boolean) {
  if (kind === 'date')
    return [...DATE_FUNCTIONS, ...(forTables ? ['MM', 'DD', 'WEEK', 'MMDD'] : [])].map((name) => `${name}(${column})`);
  const hash = `HASH(${column})`;
  if (kind === 'decimal' || kind === 'bytes' || sql === 'BIGINT UNSIGNED') return [hash];
  if (kind === 'integer') return [hash, hash, `UNI_HASH(${column})`, `RIGHT_SHIFT(${column}, 1)`];
  if (kind !== 'text' || sql === 'TEXT') return [];
  return [
    hash,
    `UNI_HASH(${column})`,
    `STR_HASH(${column})`,
    `STR_HASH(${column}, 0, 2)`,
    `STR_HASH(${column}, -1, 1)`,
  ];
}

const KEY_TYPES = TYPES.filter((type) => shardFunctions(type, 'k', false).length > 0);

/** `k` takes the schema's key type, so that tables are often sharded alike and can be joined on it. */
function placement(random: Random, keyType: ColumnType, shared: string): { clause: string; keys: string[] } {
  const count = () => `TBPARTITIONS ${random.between(2, 3)}`;
  const ofKey = (forTables: boolean) => random.pick(shardFunctions(keyType, 'k', forTables));
  return random.oneOf(
    () => ({ clause: `DBPARTITION BY ${shared}`, keys: ['k'] }),
    () => ({ clause: `DBPARTITION BY ${shared} TBPARTITION BY ${shared} TBPARTITIONS 2`, keys: ['k'] }),
    () => ({ clause: `DBPARTITION BY ${shared} TBPARTITION BY ${shared} TBPARTITIONS 2`, keys: ['k'] }),
    () => ({ clause: `DBPARTITION BY HASH(id) TBPARTITION BY ${ofKey(true)} ${count()}`, keys: ['id', 'k'] }),
    () => ({ clause: `DBPARTITION BY ${ofKey(false)} TBPARTITION BY UNI_HASH(id) ${count()}`, keys: ['id', 'k'] }),
    () => ({ clause: 'DBPARTITION BY HASH(id)', keys: ['id'] }),
    () => ({ clause: `DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) ${count()}`, keys: ['id'] }),
    () => ({ clause: 'DBPARTITION BY RANGE_HASH(id, twin, 1)', keys: ['id'] }),
    () => ({ clause: 'BROADCAST', keys: [] }),
    () => ({ clause: '', keys: [] }),
  );
}

export function makeSchema(random: Random): Table[] {
  const keyType = random.chance(30) ? INT : random.pick(KEY_TYPES);
  const shared = random.pick(shardFunctions(keyType, 'k', false));
  return random.times(3, 4, (number) => {
    const name = `t${number}`;
    const { clause, keys } = placement(random, keyType, shared);
    const hasPrimaryKey = random.chance(75);
    // A unique key holds across shards only if it has the shard keys.
    const primary = hasPrimaryKey ? [...new Set(random.chance(50) ? ['id', ...keys] : [...keys, 'id'])] : [];
    const column = (name: string, type: ColumnType): Column => ({
      name,
      type,
      nullable: name !== 'id' && !primary.includes(name) && random.chance(80),
      isKey: keys.includes(name) || primary.includes(name),
    });
    const columns = [
      column('id', INT),
      column('k', keyType),
      column('n', INT),
      ...random.times(2, 4, (i) => column('abcd'[i], random.pick(TYPES))),
    ];
    const definitions = columns.map(
      ({ name, type, nullable }) =>
        `${name} ${type.sql} ${nullable ? 'NULL' : 'NOT NULL'}${name === 'id' || type.sql === 'TEXT' ? '' : ` DEFAULT ${random.pick(type.values)}`}`,
    );
    // RANGE_HASH wants a second column, and routes by the first while that one is NULL.
    if (clause.includes('twin')) definitions.push('twin INT NULL INVISIBLE');
    if (hasPrimaryKey) definitions.push(`PRIMARY KEY (${primary.join(', ')})`);
    // Through an index, MariaDB takes the MAX of an ENUM or SET by position, and misreads a NO PAD range.
    const indexable = columns.filter(({ type }) => !/^(TEXT|ENUM|SET)|nopad/.test(type.sql));
    if (random.chance(40)) definitions.push(`KEY (${random.pick(indexable).name})`);
    return {
      name,
      columns,
      hasPrimaryKey,
      createSql: `CREATE TABLE ${name} (${definitions.join(', ')}) ${clause}`.trim(),
    };
  });
}
