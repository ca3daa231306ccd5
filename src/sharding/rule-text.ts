import { functionColumns, functionNumbers, type ShardFunction, type ShardRule } from './rule.js';

/** The arguments of a call, as SQL. */
function argumentsSql(shardFunction: ShardFunction): string {
  const columns = functionColumns(shardFunction).map((column) => `\`${column.replaceAll('`', '``')}\``);
  return [...columns, ...functionNumbers(shardFunction)].join(', ');
}

function callSql(shardFunction: ShardFunction): string {
  const name = shardFunction.name === 'HASH' ? 'hash' : shardFunction.name;
  return `${name}(${argumentsSql(shardFunction)})`;
}

/** The DB_PARTITION_POLICY or TB_PARTITION_POLICY of SHOW RULE. */
export function policyText(shardFunction: ShardFunction): string {
  switch (shardFunction.name) {
    case 'UNI_HASH':
    case 'RIGHT_SHIFT':
    case 'RANGE_HASH':
    case 'RANGE_HASH1':
    case 'STR_HASH':
      return callSql(shardFunction);
    default:
      return shardFunction.name.replace('_OPT', '').toLowerCase();
  }
}

/** The DB_PARTITION_KEY or TB_PARTITION_KEY of SHOW RULE. */
export function keyText(shardFunction: ShardFunction): string {
  return functionColumns(shardFunction).join(',');
}

/** The clause that ends SHOW CREATE TABLE. It makes the same rule again in a database of `groupCount` groups. */
export function shardingClauseSql(rule: ShardRule, groupCount: number): string {
  const words: string[] = [];
  if (rule.database) {
    words.push(`dbpartition by ${callSql(rule.database)}`);
    if (rule.databaseCount !== groupCount) words.push(`dbpartitions ${rule.databaseCount}`);
  }
  if (rule.table) words.push(`tbpartition by ${callSql(rule.table)} tbpartitions ${rule.tableCount}`);
  return words.join(' ');
}
