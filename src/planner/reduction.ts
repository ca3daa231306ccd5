import type { Column } from '../catalog/schema.js';
import type { Call, ColumnReference, Expression } from '../sql/ast/expression.js';
import type { Query, Select } from '../sql/ast/query.js';
import { childExpressions } from '../sql/walk.js';
import { hasPlainExtremes, isExact } from './aggregates.js';
import type { Analysis } from './analysis/analysis.js';
import {
  type BaseRelation,
  type Block,
  type BoundColumn,
  boundColumn,
  isBase,
  withoutPlus,
} from './analysis/binding.js';
import { bucketingOf } from './analysis/buckets.js';
import { isAggregate, someExpression } from './analysis/functions.js';
import { isRepeatable } from './analysis/predicates.js';
import { primaryKeyTerms } from './ordering.js';
import type { ReducedColumn } from './plan.js';
import { storageSql, temporaryName } from './temporary-tables.js';
import type { PhysicalSql } from './text/physical-sql.js';
import { shipSql } from './text/shipping.js';
import { type Edit, replace } from './text/standing-edits.js';

export const TEMPORARY = temporaryName(0);

/** A stored column that is sent as it is. */
interface SentColumn extends BoundColumn {
  /** Among those selected. */
  readonly place: number;
  /** What tells its buckets apart, as long as the query has read it in no other way. */
  buckets: Set<PhysicalSql> | undefined;
}

/** Text that the collation takes for equal can still differ to the expressions that follow. */
function groupKeys(sql: PhysicalSql, alsoBytes: boolean): PhysicalSql[] {
  return alsoBytes ? [sql, shipSql({ family: 'text' }, sql)] : [sql];
}

/** One of a group's values, as it is shipped. MIN of a date would turn one that the SQL mode forbids into zero. */
function anyValueSql(column: Column, sql: PhysicalSql): PhysicalSql {
  return column.family === 'integer' ? shipSql(column, `MIN(${sql})`) : `MIN(${shipSql(column, sql)})`;
}

/** The columns that the shards send, and the edits that make the query read them. */
export class Reduction {
  readonly selected: PhysicalSql[] = [];
  readonly columns: ReducedColumn[] = [];
  readonly edits: Edit[] = [];
  readonly plain: SentColumn[] = [];
  readonly #partials = new Map<PhysicalSql, string>();

  private constructor(
    private readonly analysis: Analysis,
    private readonly relations: readonly BaseRelation[],
    private readonly grouping: boolean,
    private readonly bareOrder: readonly Expression[],
  ) {}

  static of(
    analysis: Analysis,
    root: Block,
    query: Query,
    select: Select,
    late: readonly Expression[],
    grouping: boolean,
  ): Reduction | undefined {
    const bareOrder = query.orderBy?.items.map(({ expression }) => withoutPlus(expression)) ?? [];
    const reduction = new Reduction(analysis, root.relations.filter(isBase), grouping, bareOrder);
    if (!late.every((expression) => reduction.#take(expression)) || !reduction.#takeStars(select)) return undefined;
    // Any value of a bucket will do, as the query puts it in that bucket again.
    for (const sent of reduction.plain)
      if (sent.buckets) reduction.selected[sent.place] = anyValueSql(sent.column, reduction.#qualified(sent));
    return reduction;
  }

  /** Puts the primary key first when it is an integer, so that ties and first rows fall as they do on one server. */
  restoreOrder(anchor: BaseRelation): void {
    const [first] = primaryKeyTerms(this.analysis, anchor);
    const ordered = first?.bound?.column.family === 'integer' && !first.descending;
    const key = ordered ? first.sql : '0';
    this.selected.unshift(shipSql({ family: 'integer' }, this.grouping ? `MIN(${key})` : key));
    const type = first?.bound?.column.unsigned ? 'BIGINT UNSIGNED' : 'BIGINT';
    this.columns.unshift({ name: '_floe_order', family: 'integer', definitionSql: `_floe_order ${type} NOT NULL` });
  }

  groupingSql(): PhysicalSql {
    const keys = this.plain.flatMap((sent) => [
      ...(sent.buckets ?? groupKeys(this.#qualified(sent), sent.column.family === 'text')),
    ]);
    if (keys.length === 0) return ' HAVING COUNT(*) > 0';
    return ` GROUP BY ${keys.join(', ')} ORDER BY NULL`;
  }

  #takeStars(select: Select): boolean {
    return select.items.every((item) => {
      if (item.kind !== 'star') return true;
      const outputs = this.analysis.binding.stars.get(item);
      const names = outputs?.flatMap(({ bound, name }) =>
        bound ? `${this.#reference(bound)} AS ${this.analysis.source.name(name)}` : [],
      );
      if (names) this.edits.push(replace(item, ` ${names.join(', ')}`));
      return names !== undefined;
    });
  }

  /** `bucket` is set within an expression that reads one column in buckets. */
  #take(expression: Expression, bucket = this.#bucketOf(expression)): boolean {
    if (expression.kind === 'column') return this.#takeColumn(expression, bucket);
    if (this.grouping && isAggregate(expression)) {
      const combined = this.#combined(expression);
      if (combined) this.edits.push(replace(expression, ` ${combined} `));
      if (combined) return true;
      const ignoresDuplicates = ['MIN', 'MAX', 'BIT_AND', 'BIT_OR', 'GROUPING'].includes(expression.name);
      if (!ignoresDuplicates && !expression.distinct) return false;
    }
    return childExpressions(expression).every((child) => this.#take(child, bucket));
  }

  #bucketOf(expression: Expression): readonly PhysicalSql[] | undefined {
    const { binding, source } = this.analysis;
    const bucketing = this.grouping ? bucketingOf(binding, expression) : undefined;
    return bucketing && groupKeys(source.render(expression), bucketing.needsBytes);
  }

  #takeColumn(reference: ColumnReference, bucket: readonly PhysicalSql[] | undefined): boolean {
    const { binding } = this.analysis;
    const bound = boundColumn(binding, reference);
    if (bound) {
      const sql = this.#reference(bound, bucket);
      // An unqualified name stays as it is where it can, since HAVING and ORDER BY look it up in the select list too.
      if (reference.table || this.#namesakes(bound.column.name).length > 1)
        this.edits.push(replace(reference, ` ${sql} `));
      return true;
    }
    if (!binding.aliasUses.has(reference)) return false;
    if (this.bareOrder.includes(reference)) return true;
    // The node chooses between an alias and a column of the same name, so it needs to see both.
    const namesakes = this.#namesakes(reference.column.name);
    for (const namesake of namesakes) this.#reference(namesake);
    return namesakes.length <= 1;
  }

  #namesakes(name: string): BoundColumn[] {
    return this.relations.flatMap((relation) => {
      const column = relation.table.column(name);
      return column ? [{ relation, column }] : [];
    });
  }

  #qualified({ relation, column }: BoundColumn): PhysicalSql {
    return `${this.analysis.source.name(relation.alias)}.${this.analysis.source.name(column.name)}`;
  }

  #reference(bound: BoundColumn, bucket?: readonly PhysicalSql[]): PhysicalSql {
    const { relation, column } = bound;
    const isShared = this.#namesakes(column.name).length > 1;
    const name = isShared
      ? `_floe_c${this.relations.indexOf(relation)}_${relation.table.columns.indexOf(column)}`
      : column.name;
    let sent = this.plain.find((each) => each.relation === relation && each.column === column);
    if (!sent) {
      const nullable = column.nullable || !this.analysis.restrictions(relation).drivesResult;
      sent = { relation, column, place: this.selected.length, buckets: new Set() };
      this.plain.push(sent);
      this.#add(shipSql(column, this.#qualified(bound)), { ...column, name, nullable });
    }
    if (bucket) for (const key of bucket) sent.buckets?.add(key);
    else sent.buckets = undefined;
    return `${TEMPORARY}.${this.analysis.source.name(name)}`;
  }

  #add(sql: PhysicalSql, column: Column): void {
    this.selected.push(sql);
    const { name, family, collation } = column;
    this.columns.push({ name, family, collation, definitionSql: storageSql({ ...column, invisible: false }) });
  }

  /** What gives the aggregate's value from the shards' partial results. */
  #combined(call: Call): PhysicalSql | undefined {
    const { binding, source } = this.analysis;
    const [argument, further] = call.args;
    const isColumn = (part: Expression): boolean => boundColumn(binding, part) !== undefined;
    if (
      call.distinct ||
      further ||
      (argument && (!isRepeatable(binding, argument, isColumn) || someExpression(argument, isAggregate)))
    ) {
      return undefined;
    }
    const sql = argument ? source.render(argument) : '*';
    const column = argument && boundColumn(binding, argument)?.column;
    const count = (): string => this.#partial(shipSql({ family: 'integer' }, `COUNT(${sql})`), 'integer', 'BIGINT');
    if (call.name === 'COUNT') return `CAST(COALESCE(SUM(${count()}), 0) AS SIGNED)`;
    if (!argument) return undefined;
    if (call.name === 'MIN' || call.name === 'MAX') {
      if (!column || !hasPlainExtremes(column)) return undefined;
      // A timestamp is compared before the time zone can reorder it.
      const extreme =
        column.family === 'timestamp'
          ? `CAST(${call.name}(UNIX_TIMESTAMP(${sql})) AS BINARY)`
          : shipSql(column, `${call.name}(${sql})`);
      return `${call.name}(${this.#partial(extreme, column.family, column.typeSql, column.collation)})`;
    }
    if (call.name !== 'SUM' && call.name !== 'AVG') return undefined;
    const isFloating = column !== undefined && /^(float|double)( unsigned)?$/.test(column.typeSql);
    if (!isFloating && !isExact(binding, argument)) return undefined;
    const sum = isFloating
      ? this.#partial(shipSql({ family: 'double' }, `SUM(${sql})`), 'double', 'DOUBLE')
      : this.#partial(`SUM(${sql})`, 'decimal');
    return call.name === 'SUM' ? `SUM(${sum})` : `(SUM(${sum}) / SUM(${count()}))`;
  }

  #partial(sql: PhysicalSql, family: Column['family'], typeSql?: string, collation?: Column['collation']): string {
    const known = this.#partials.get(sql);
    if (known) return known;
    const name = `_floe_p${this.#partials.size}`;
    this.#partials.set(sql, name);
    this.selected.push(sql);
    this.columns.push({ name, family, collation, definitionSql: typeSql && `${name} ${typeSql} NULL` });
    return name;
  }
}
