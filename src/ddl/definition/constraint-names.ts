import type { Shard } from '../../catalog/schema.js';
import type { TableShape } from '../../catalog/shape.js';
import type { PlacedTable } from '../../catalog/stored.js';
import type { DataNode } from '../../nodes/data-node.js';

const MAX_NAME_LENGTH = 64;

/** A node names a constraint after its table, and renames it with the table. */
function followTable(name: string, from: string, to: string): string | undefined {
  const ending = name.slice(from.length);
  return name.startsWith(from) && /^_(ibfk|chk)_/.test(ending) ? to + ending : undefined;
}

/** A constraint's name must be unique in its physical database, which may hold several shards of the table. */
export function physicalConstraintName(name: string, table: PlacedTable, shard: Shard): string {
  const count = table.layout.kind === 'sharded' ? table.layout.rule.tableCount : 1;
  const ending = count > 1 ? `_${shard.index % count}` : '';
  const own = ending ? name.slice(0, MAX_NAME_LENGTH - ending.length) + ending : name;
  return followTable(name, table.name, shard.physicalTable) ?? own;
}

/** MariaDB keeps the names of checks, as they are the table's own there. */
export function withTableRenamed(shape: TableShape, from: string, to: string, { flavor }: DataNode): TableShape {
  const rename = <T extends { readonly name: string }>(constraint: T): T => ({
    ...constraint,
    name: followTable(constraint.name, from, to) ?? constraint.name,
  });
  const checks = flavor === 'mysql' ? shape.checks.map(rename) : shape.checks;
  return { ...shape, foreignKeys: shape.foreignKeys.map(rename), checks };
}
