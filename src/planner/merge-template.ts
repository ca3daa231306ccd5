import type { Shard, Table } from '../catalog/schema.js';
import type { ByteString } from '../charset/charset.js';
import type { BoundParameter } from '../protocol/messages.js';
import type { Literal, Span } from '../sql/ast/expression.js';
import { hasAddedIndex } from './analysis/added-index.js';
import type { Analysis } from './analysis/analysis.js';
import type { BaseRelation } from './analysis/binding.js';
import { fewRowsTest } from './analysis/few-rows.js';
import { readsClock } from './analysis/functions.js';
import { shardPruning } from './analysis/pruning.js';
import type { PlanContext } from './context.js';
import type { Merge, Plan, ShardStatement } from './plan.js';
import { planMerge } from './plan-merge.js';
import { filled, gapsAt, isReusable, PLAIN_STRING } from './route-template.js';
import { splitAtMarks } from './text/physical-sql.js';

/** Beyond this, a template would hold too much text for what it saves. */
const MAX_SHARDS = 128;

/** A plan over every shard, with gaps for the WHERE clause's literals. */
interface Form {
  readonly whole: Merge;
  /** By shard index. */
  readonly pieces: readonly (readonly ByteString[])[];
}

/** Gives the plan of any one-table merge that differs from a planned one only in the values of its WHERE clause. */
export class MergeTemplate {
  readonly tables: readonly Table[];
  readonly #prune: (context: PlanContext) => readonly Shard[];
  readonly #hasFewRows: (context: PlanContext) => boolean;

  private constructor(
    private readonly analysis: Analysis,
    relation: BaseRelation,
    private readonly general: Form,
    /** Where few rows make a difference. */
    private readonly few: Form | undefined,
    /** Start and end offsets of all the statement's literals. Those of the WHERE clause lie in `open`. */
    private readonly literals: readonly number[],
    private readonly open: Span,
  ) {
    this.tables = [relation.table];
    this.#prune = shardPruning(analysis.binding, relation, (each) => analysis.restrictions(each));
    this.#hasFewRows = fewRowsTest(analysis, relation);
  }

  static of(analysis: Analysis, plan: Plan, literals: readonly number[]): MergeTemplate | undefined {
    const { tables, blocks, expressions, root, limits } = analysis.binding;
    const [relation] = tables;
    if (plan.kind !== 'merge' || plan.access !== 'read' || !relation || !root?.query || !root.select) return undefined;
    const { shards } = relation.table;
    const { start, end } = root.where ?? { start: 0, end: 0 };
    const operands = [...expressions, ...limits.flatMap(({ count, offset }) => (offset ? [count, offset] : [count]))];
    const isFit =
      tables.length + blocks.length === 2 &&
      shards.length <= MAX_SHARDS &&
      isReusable(analysis) &&
      !hasAddedIndex(relation.table) &&
      !operands.some(
        (part) => readsClock(part) || (part.kind === 'parameter' && (part.start < start || part.end > end)),
      );
    if (!isFit) return undefined;
    const countBefore = (position: number): number =>
      2 * literals.filter((offset, index) => index % 2 === 0 && offset < position).length;
    const open = { start: countBefore(start), end: countBefore(end) };
    const gaps = gapsAt(literals.slice(open.start, open.end));
    const { query, select } = root;
    const [general, few] = [false, true].map((hasFewRows): Form | undefined => {
      const whole = planMerge(analysis, query, select, { anchor: relation, shards }, 'read', { gaps, hasFewRows });
      return whole && { whole, pieces: whole.statements.map(({ sql }) => splitAtMarks(sql)) };
    });
    const differs = few?.whole.combine.kind === 'memory-sort';
    return general && new MergeTemplate(analysis, relation, general, differs ? few : undefined, literals, open);
  }

  /** Undefined when a literal outside the WHERE clause differs. */
  forText(sql: ByteString, literals: readonly number[]): Merge | undefined {
    const { open, analysis } = this;
    const textAt = (index: number): ByteString => sql.slice(literals[index], literals[index + 1]);
    for (let index = 0; index < literals.length; index += 2) {
      const isFixed = index < open.start || index >= open.end;
      if (isFixed && textAt(index) !== analysis.source.text.slice(this.literals[index], this.literals[index + 1]))
        return undefined;
    }
    const literalNow = (literal: Literal): Literal | undefined => {
      const index = this.literals.findIndex(
        (offset, at) => at % 2 === 0 && offset >= literal.start && offset < literal.end,
      );
      if (index < 0) return literal;
      if (this.literals[index] !== literal.start || this.literals[index + 1] !== literal.end) return undefined;
      const text = textAt(index);
      if (literal.type === 'integer' || literal.type === 'decimal') return { ...literal, value: text };
      return literal.type === 'string' && PLAIN_STRING.test(text)
        ? { ...literal, value: text.slice(1, -1) }
        : undefined;
    };
    const values = literals.slice(open.start, open.end);
    const context = { ...analysis.context, literalNow };
    const { whole, pieces } = this.#formFor(context);
    const statements = this.#statements(whole, context).map(({ shard }) => ({
      shard,
      sql: filled(pieces[shard.index] ?? [], sql, values),
    }));
    return { ...whole, statements };
  }

  forParameters(parameters: readonly BoundParameter[]): Merge {
    const context = { ...this.analysis.context, parameters };
    const { whole } = this.#formFor(context);
    const statements = this.#statements(whole, context);
    return statements === whole.statements ? whole : { ...whole, statements };
  }

  #formFor(context: PlanContext): Form {
    return this.few && this.#hasFewRows(context) ? this.few : this.general;
  }

  #statements({ statements }: Merge, context: PlanContext): readonly ShardStatement[] {
    const shards = this.#prune(context);
    if (shards.length === statements.length) return statements;
    return shards.length > 0 ? shards.flatMap(({ index }) => statements[index] ?? []) : statements.slice(0, 1);
  }
}
