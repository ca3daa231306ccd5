import { isAscii } from '../../charset/charset.js';
import type { Analysis } from '../../planner/analysis/analysis.js';
import { type Relation, sameName, withoutPlus } from '../../planner/analysis/binding.js';
import { constantFor } from '../../planner/analysis/constants.js';
import { conjuncts } from '../../planner/analysis/predicates.js';
import { rewritten } from '../../planner/planner.js';
import { type Edit, replace } from '../../planner/text/standing-edits.js';
import type { Expression } from '../../sql/ast/expression.js';
import { quoteIdentifier } from '../../sql/quote.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { StatementContext } from '../statement-context.js';
import { statementContext } from '../statements/context.js';
import { textLiteral } from '../variables/value.js';
import { SYSTEM_TABLES } from './registry.js';
import {
  type Inquiry,
  SYSTEM_SCHEMA,
  SYSTEM_TYPES,
  type SystemRow,
  type SystemSchema,
  type SystemTable,
} from './system-table.js';

const SCHEMA_COLUMNS = ['TABLE_SCHEMA', 'SCHEMA_NAME', 'CONSTRAINT_SCHEMA'];

/** The tables that MySQL 8 keeps outside its dictionary. */
const TYPED_LABELS = /^(PROCESSLIST|ENGINES|PLUGINS)$|_(PRIVILEGES|VARIABLES|STATUS)$/;

export const systemSchema: SystemSchema = { columnsOf: (name) => SYSTEM_TABLES.get(name)?.columns, inline };

async function inline(session: Session, analysis: Analysis, invocation?: Invocation): Promise<Analysis> {
  const { binding, source } = analysis;
  const context = invocation && statementContext(session, invocation);
  const edits: Edit[] = [];
  for (const { relation, name } of binding.systemTables) {
    const table = SYSTEM_TABLES.get(name);
    if (!table) throw new Error(`There is no system table ${name}`);
    const reads = (column: string): boolean =>
      relation.readsAllColumns || binding.mentionedNames.has(column.toLowerCase());
    const rows = context ? await table.rows(inquiry(session, context, analysis, relation, reads)) : [];
    const columns = table.columns.filter((column, index) => index === 0 || reads(column.name));
    edits.push(replace(relation.node, ` (${inlineSql(columns, rows)}) AS ${source.name(relation.alias)} `));
  }
  return rewritten(analysis, [...edits, ...qualifierEdits(analysis), ...labelEdits(analysis)]);
}

/** The names of system tables match without regard to case, and their stand-ins belong to no database. */
function qualifierEdits({ binding, source }: Analysis): Edit[] {
  const stars = binding.blocks.flatMap(({ select }) => select?.items.filter((item) => item.kind === 'star') ?? []);
  return [...binding.expressions.filter((part) => part.kind === 'column'), ...stars].flatMap(({ database, table }) => {
    const relations = binding.blocks.flatMap(({ relations }) =>
      relations.filter(({ alias }) => table && sameName(alias, table.name)),
    );
    const isSystem = (relation: Relation): boolean => binding.systemTables.some((each) => each.relation === relation);
    const meant = relations.find(({ alias }) => alias === table?.name) ?? relations[0];
    return table && meant && isSystem(meant)
      ? [{ start: (database ?? table).start, end: table.end, text: source.name(meant.alias) }]
      : [];
  });
}

/** MySQL 8 labels a column of its dictionary in upper case however it was typed, and tools read rows by that label. */
function labelEdits({ binding, source }: Analysis): Edit[] {
  const dictionary = binding.systemTables.filter(({ name }) => !TYPED_LABELS.test(name));
  const items = binding.blocks.flatMap(({ select }) => select?.items ?? []);
  return items.flatMap((item) => {
    if (item.kind === 'star' || item.alias || item.expression.kind !== 'column') return [];
    const output = binding.columns.get(item.expression);
    if (!output || !dictionary.some(({ relation }) => relation === output.relation)) return [];
    const table = item.expression.table ? `${source.name(output.relation.alias)}.` : '';
    const name = source.name(output.name);
    return { ...replace(item, ` ${table}${name} AS ${name} `), keepsLabel: true };
  });
}

function inlineSql(columns: SystemTable['columns'], rows: readonly SystemRow[]): string {
  const values = rows.map((row) => columns.map(({ name }) => row[name]?.toString() ?? null));
  // As on a server, the tables' character set has no room for these.
  const json = JSON.stringify(values).replace(/[\u{10000}-\u{10ffff}]/gu, '?');
  const definitions = columns.map(
    ({ name, type }, index) => `${quoteIdentifier(name)} ${SYSTEM_TYPES[type]} PATH '$[${index}]'`,
  );
  // The LIMIT makes the node store the rows, and index them for a join.
  return `SELECT * FROM JSON_TABLE(${textLiteral(json)}, '$[*]' COLUMNS (${definitions.join(', ')})) AS listed LIMIT ${rows.length + 1}`;
}

function inquiry(
  session: Session,
  context: StatementContext,
  analysis: Analysis,
  relation: Relation,
  reads: Inquiry['reads'],
): Inquiry {
  const isSchemaWanted = filterOn(session, analysis, relation, SCHEMA_COLUMNS);
  const isTableWanted = filterOn(session, analysis, relation, ['TABLE_NAME']);
  const visibleIn = <T extends { readonly name: string }>(database: string, objects: readonly T[]): T[] =>
    objects.filter(({ name }) => isTableWanted(name) && context.canSee(database, name));
  return {
    session,
    context,
    reads,
    databases: context.catalog.snapshot.databases.filter(({ name }) => isSchemaWanted(name) && context.canSee(name)),
    systemTables: isSchemaWanted(SYSTEM_SCHEMA) ? [...SYSTEM_TABLES].filter(([name]) => isTableWanted(name)) : [],
    tablesOf: (database) => visibleIn(database.name, database.storedTables),
    viewsOf: (database) => visibleIn(database.name, [...database.contents.views.values()]),
  };
}

/** False for a name that a `column = constant` in the WHERE clause is certain to reject. */
function filterOn(
  session: Session,
  { binding, context }: Analysis,
  relation: Relation,
  columns: readonly string[],
): (name: string) => boolean {
  const wantedBy = (side: Expression, other: Expression): string[] => {
    const bare = withoutPlus(side);
    const output = bare.kind === 'column' ? binding.columns.get(bare) : undefined;
    if (output?.relation !== relation || !columns.includes(output.name)) return [];
    if (other.kind === 'call' && ['DATABASE', 'SCHEMA'].includes(other.name)) return [session.database ?? ''];
    const constant = constantFor({ family: 'text' }, other, context);
    return constant?.kind === 'text' ? [constant.value] : [];
  };
  const wanted = conjuncts(relation.block.where)
    .flatMap((each) =>
      each.kind === 'binary' && each.operator === '='
        ? [...wantedBy(each.left, each.right), ...wantedBy(each.right, each.left)]
        : [],
    )
    .filter(isAscii);
  return (name) => !isAscii(name) || wanted.every((text) => sameName(text.trimEnd(), name));
}
