import type { Shard } from '../../catalog/schema.js';
import type { ByteString } from '../../charset/charset.js';
import type { Expression, Span } from '../../sql/ast/expression.js';
import type { SelectExpression } from '../../sql/ast/query.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { childExpressions } from '../../sql/walk.js';
import type { DataStatement } from '../analysis/binder.js';
import { type BaseRelation, type Binding, boundColumn, withoutPlus } from '../analysis/binding.js';
import type { PlanContext } from '../context.js';
import { type PhysicalSql, physicalName } from './physical-sql.js';
import { type Edit, standingEdits } from './standing-edits.js';

const MAX_LABEL_BYTES = 255;

/** Makes physical SQL from the user's own bytes, so that literals and labels stay as typed. */
export class Source {
  /** Some part of the text is replaced by a value that only holds now. */
  readonly dependsOnSession: boolean;
  readonly #standing: readonly Edit[];
  /** The select items that take their label from their text. */
  readonly #unlabelled: readonly SelectExpression[];

  constructor(
    readonly text: ByteString,
    private readonly statement: DataStatement,
    private readonly binding: Binding,
    private readonly context: PlanContext,
  ) {
    this.#standing = standingEdits(statement, binding, context).sort(byPosition);
    this.dependsOnSession = this.#standing.some(({ fromSession }) => fromSession);
    this.#unlabelled = binding.blocks
      .flatMap(({ select }) => select?.items ?? [])
      .filter((item): item is SelectExpression => item.kind === 'item' && !item.alias);
  }

  /** Text that Floe wrote, in the statement's character set. */
  encode(text: string): ByteString {
    return this.context.parseOptions.charset.encode(text);
  }

  name(name: string): ByteString {
    return this.encode(quoteIdentifier(name));
  }

  /** A part of the statement with edits applied. Of nested edits the outer one counts. */
  render(span: Span, edits: readonly Edit[] = []): PhysicalSql {
    if (edits.length === 0 && this.#standing.length === 0) return this.text.slice(span.start, span.end);
    const inside = edits.filter(({ start, end }) => start >= span.start && end <= span.end);
    return this.#apply(span, [...inside, ...this.#standingIn(span)]);
  }

  /** The whole statement with these edits alone, so that it is still a logical statement. */
  rewrite(edits: readonly Edit[]): ByteString {
    return this.#apply(this.statement, [...edits]);
  }

  #apply(span: Span, edits: Edit[]): PhysicalSql {
    const applied = outermost(edits.sort(byPosition));
    const labels = this.#labelEdits(span, applied);
    let sql = '';
    let position = span.start;
    for (const edit of labels.length > 0 ? [...labels, ...applied].sort(byPosition) : applied) {
      sql += this.text.slice(position, edit.start) + edit.text;
      position = edit.end;
    }
    return sql + this.text.slice(position, span.end);
  }

  /** The whole statement over the physical tables that `shardOf` picks. */
  over(
    shardOf: (relation: BaseRelation) => Shard,
    edits: readonly Edit[] = [],
    span: Span = this.statement,
  ): PhysicalSql {
    return this.render(span, [...edits, ...this.binding.tables.flatMap((each) => this.onShard(each, shardOf(each)))]);
  }

  onShard(relation: BaseRelation, shard: Shard): Edit[] {
    return this.onTable(relation, physicalName(shard), shard.physicalTable);
  }

  /** Puts another table in a relation's place, under the name that the statement knows it by. */
  onTable(relation: BaseRelation, qualifiedSql: string, name: string): Edit[] {
    const { node } = relation;
    const target = this.encode(qualifiedSql);
    if (this.#takesAlias(relation)) {
      return [
        {
          start: node.name.start,
          end: node.name.end,
          text: node.alias ? target : `${target} AS ${this.name(relation.alias)}`,
        },
      ];
    }
    const qualifiers = relation.qualified.flatMap(({ database, table }) =>
      table ? [{ start: (database ?? table).start, end: table.end, text: this.name(name) }] : [],
    );
    return [{ start: node.name.start, end: node.alias?.end ?? node.name.end, text: target }, ...qualifiers];
  }

  /** An expression over one table, with bare column names. */
  unqualified(expression: Expression): PhysicalSql {
    const edits: Edit[] = [];
    const visit = (part: Expression): void => {
      const bound = part.kind === 'column' ? boundColumn(this.binding, part) : undefined;
      if (bound) edits.push({ start: part.start, end: part.end, text: `(${this.name(bound.column.name)})` });
      childExpressions(part).forEach(visit);
    };
    visit(expression);
    return this.render(expression, edits);
  }

  /** INSERT, LOAD DATA and, on MariaDB, a single-table DELETE cannot give their table an alias. */
  #takesAlias(relation: BaseRelation): boolean {
    const { statement } = this;
    if (relation.block !== this.binding.root || statement.kind === 'query' || statement.kind === 'update') return true;
    return statement.kind === 'delete' && statement.targets !== undefined;
  }

  #standingIn(span: Span): readonly Edit[] {
    const edits = this.#standing;
    let first = 0;
    for (let past = edits.length; first < past; ) {
      const middle = (first + past) >> 1;
      if ((edits[middle]?.start ?? 0) < span.start) first = middle + 1;
      else past = middle;
    }
    let last = first;
    while ((edits[last]?.start ?? Number.POSITIVE_INFINITY) <= span.end) last++;
    return edits.slice(first, last).filter(({ end }) => end <= span.end);
  }

  /** An item whose text changes is given its old text as an alias. */
  #labelEdits(span: Span, edits: readonly Edit[]): Edit[] {
    return this.#unlabelled.flatMap((item) => {
      if (item.start <= span.start || item.end > span.end) return [];
      const changed = edits.some(
        ({ start, end, keepsLabel }) => !keepsLabel && start >= item.start && start < item.end && end <= item.end,
      );
      return changed ? [{ start: item.end, end: item.end, text: ` AS ${this.name(this.#labelOf(item))}` }] : [];
    });
  }

  #labelOf(item: SelectExpression): string {
    const bare = withoutPlus(item.expression);
    if (bare.kind === 'column') return bare.column.name;
    const label = this.context.parseOptions.charset
      .decode(this.text.slice(item.start, item.end))
      .replace(/[\u{10000}-\u{10ffff}\ufffd]/gu, '?')
      .replaceAll('\0', '\\x00');
    return Buffer.from(label)
      .subarray(0, MAX_LABEL_BYTES)
      .toString()
      .replace(/\ufffd$/, '');
  }
}

/** At one position, insertions come first and then the longest replacement. */
function byPosition(left: Edit, right: Edit): number {
  return (
    left.start - right.start ||
    Number(right.start === right.end) - Number(left.start === left.end) ||
    right.end - left.end
  );
}

function outermost(sorted: readonly Edit[]): Edit[] {
  let reached = 0;
  return sorted.filter(({ start, end }) => {
    if (start < reached) return false;
    reached = end;
    return true;
  });
}
