import type { DialectTarget } from './target.js';

/** The name under which the nodes know one of MySQL 8's system variables. */
export function variableOn({ flavor }: DialectTarget, name: string): string {
  return flavor === 'mariadb' && name === 'cte_max_recursion_depth' ? 'max_recursive_iterations' : name;
}
