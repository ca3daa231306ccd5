import type { ByteString, Charset } from '../charset/charset.js';
import { unsupported } from '../errors/sql-error.js';
import type { AlterAction } from '../sql/ast/ddl.js';
import type { Identifier, Span } from '../sql/ast/expression.js';
import type {
  CheckConstraint,
  ColumnDefinition,
  IndexDefinition,
  Option,
  Reference,
  TableElement,
} from '../sql/ast/table-definition.js';
import { findAll } from '../sql/find-all.js';
import type { Edit } from '../sql/splice.js';
import { collationOn } from './collations.js';
import { expressionRespellings, respellingEdits } from './expressions.js';
import { introducerRespellings } from './introducers.js';
import { notNullCheck, nowExpression } from './stand-ins.js';
import type { DialectTarget } from './target.js';

const NOW_IN_PARENTHESES = /\bdefault\s*\(\s*now\s*\(\s*(\d?)\s*\)\s*\)$/i;
const RESTRICT_ACTION = /\bon\s+(delete|update)\s+restrict\b/gi;

/** What a statement defines, wherever in it that stands. */
export interface DefinitionParts {
  readonly elements: readonly TableElement[];
  readonly options: readonly Option[];
  readonly actions: readonly AlterAction[];
}

/** Gathers edits to a statement's text. */
export interface DefinitionEditor {
  readonly text: ByteString;
  readonly charset: Charset;
  typed(span: Span): ByteString;
  add(edit: Edit): void;
  replace(span: Span, sql: string): void;
  insert(position: number, sql: string): void;
  move(span: Span, position: number, lead?: string): void;
}

export function respellForMariaDb(builder: DefinitionEditor, parts: DefinitionParts, target: DialectTarget): void {
  const dialect = new Dialect(builder, target);
  dialect.expressions(parts);
  for (const element of parts.elements) {
    if (element.kind === 'column') dialect.column(element, parts.actions);
    else if (element.kind === 'index') dialect.index(element);
    else if (element.kind === 'check') dialect.check(element);
    else dialect.reference(element.reference);
  }
  for (const option of parts.options) dialect.option(option);
  for (const action of parts.actions) dialect.action(action);
}

class Dialect {
  constructor(
    private readonly builder: DefinitionEditor,
    private readonly target: DialectTarget,
  ) {}

  expressions({ elements, actions }: DefinitionParts): void {
    const { builder } = this;
    const parts = [...elements, ...actions.filter((action) => action.kind === 'column-default')];
    // A column's COLLATE attribute has the same kind as the expression, but no operand.
    const expressions = (['call', 'cast', 'collate', 'binary'] as const)
      .flatMap((kind) => findAll(parts, kind))
      .filter((found) => found.kind !== 'collate' || 'operand' in found);
    const respellings = [
      ...expressionRespellings(expressions, this.target),
      ...introducerRespellings(findAll(parts, 'literal'), builder.text, builder.charset),
    ];
    for (const edit of respellingEdits(builder.text, respellings)) builder.add(edit);
  }

  column({ name, type, attributes, end }: ColumnDefinition, actions: readonly AlterAction[]): void {
    const { builder } = this;
    const has = (kind: string): boolean => attributes.some((attribute) => attribute.kind === kind);
    // MariaDB wants a column's CHECK after its other attributes, and only REFERENCES after that.
    const checkPosition = attributes.find(({ kind }) => kind === 'references')?.start ?? end;
    // It has room for one, without a name, and that is also how it keeps a column JSON or a generated one NOT NULL.
    let hasCheck = type.name === 'json' || (has('generated') && has('not-null'));
    if (type.name === 'geometrycollection') builder.replace(type, type.name);
    const forTable: CheckConstraint[] = [];
    for (const attribute of attributes) {
      const { kind } = attribute;
      if (kind === 'visible' || kind === 'storage') {
        if (/^compressed/i.test(builder.typed(attribute))) throw unsupported('A COMPRESSED column');
        builder.replace(attribute, '');
      } else if ((kind === 'null' || kind === 'not-null') && has('generated')) {
        builder.replace(attribute, '');
        if (kind === 'not-null') builder.insert(checkPosition, ` ${notNullCheck(name.name)} `);
      } else if (kind === 'default') this.#default(attribute);
      else if (kind === 'references') this.reference(attribute);
      else if (kind === 'collate') this.#collation(attribute.collation);
      else if (kind === 'check') {
        this.check(attribute);
        if (hasCheck || /^constraint/i.test(builder.typed(attribute))) forTable.push(attribute);
        else {
          hasCheck = true;
          const isLast = attributes.every((other) => other.start < attribute.end || other.kind === 'references');
          if (!isLast) builder.move(attribute, checkPosition);
        }
      }
    }
    const action = actions.find((each) => each.start <= name.start && end <= each.end);
    for (const check of forTable) builder.move(check, action?.end ?? end, action ? ', ADD' : ',');
  }

  index({ parts, end }: IndexDefinition): void {
    if (parts.some(({ expression }) => expression)) throw unsupported('A functional index on MariaDB nodes');
    const start = parts.at(-1)?.end ?? end;
    const options = this.builder
      .typed({ start, end })
      .replace(/'(?:[^'\\]|\\.)*'/gs, (text) => ' '.repeat(text.length));
    const at = options.search(/\binvisible\b/i);
    if (at !== -1) this.builder.replace({ start: start + at, end: start + at + 'invisible'.length }, 'IGNORED');
  }

  check({ expression, end }: CheckConstraint): void {
    const tail = this.builder.typed({ start: expression.end, end });
    if (/\bnot\s+enforced$/i.test(tail)) throw unsupported('CHECK … NOT ENFORCED on MariaDB nodes');
    if (/\benforced$/i.test(tail)) this.builder.replace({ start: end - 'enforced'.length, end }, '');
  }

  /** RESTRICT is MariaDB's default, and where it is written out an ALTER in place records NO ACTION. */
  reference({ table, columns, end }: Reference): void {
    const start = (columns.at(-1) ?? table).end;
    for (const { 0: words, index } of this.builder.typed({ start, end }).matchAll(RESTRICT_ACTION))
      this.builder.replace({ start: start + index, end: start + index + words.length }, '');
  }

  option(option: Option): void {
    if (option.name === 'COLLATE') this.#collation({ ...option.valueSpan, name: option.value });
    // Another option takes its place, as commas may stand around it.
    else if (option.name === 'ENCRYPTION' && /^n$/i.test(option.value)) this.builder.replace(option, 'ENGINE=InnoDB');
  }

  action(action: AlterAction): void {
    const upTo = (name: Identifier): Span => ({ start: action.start, end: name.start });
    if (action.kind === 'convert-charset' && action.collation) this.#collation(action.collation);
    else if (action.kind === 'column-default') this.#default(action);
    else if (action.kind === 'drop-constraint') {
      this.builder.replace(upTo(action.name), `DROP CONSTRAINT ${action.ifExists ? 'IF EXISTS ' : ''}`);
    } else if (action.kind === 'index-visibility') {
      this.builder.replace({ start: action.name.end, end: action.end }, action.visible ? ' NOT IGNORED' : ' IGNORED');
    } else if (action.kind === 'column-visibility') {
      throw unsupported('ALTER COLUMN … SET VISIBLE or INVISIBLE on MariaDB nodes (use MODIFY)');
    } else if (action.kind === 'check-enforcement') throw unsupported('ALTER CHECK on MariaDB nodes');
  }

  /** MariaDB would print `(now())` as CURRENT_TIMESTAMP, which schema tools take for a change. */
  #default(clause: Span): void {
    const match = NOW_IN_PARENTHESES.exec(this.builder.typed(clause));
    if (!match) return;
    const { 1: precision = '', index } = match;
    this.builder.replace({ start: clause.start + index, end: clause.end }, `DEFAULT (${nowExpression(precision)})`);
  }

  #collation(collation: Identifier): void {
    const name = collationOn(this.target, collation.name);
    if (name !== collation.name) this.builder.replace(collation, name);
  }
}
