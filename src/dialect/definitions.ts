import type { ByteString } from '../charset/charset.js';
import { unsupported } from '../errors/sql-error.js';
import type { AlterAction } from '../sql/ast/ddl.js';
import type { Identifier, Span } from '../sql/ast/expression.js';
import type {
  CheckConstraint,
  ColumnDefinition,
  IndexDefinition,
  Option,
  TableElement,
} from '../sql/ast/table-definition.js';
import { findAll } from '../sql/find-all.js';
import { quoteIdentifier } from '../sql/quote.js';
import type { Edit } from '../sql/splice.js';
import { collationOn } from './collations.js';
import { expressionRespellings, respellingEdits } from './expressions.js';
import type { DialectTarget } from './target.js';

/** What a statement defines, wherever in it that stands. */
export interface DefinitionParts {
  readonly elements: readonly TableElement[];
  readonly options: readonly Option[];
  readonly actions: readonly AlterAction[];
}

/** Gathers edits to a statement's text. */
export interface DefinitionEditor {
  readonly text: ByteString;
  typed(span: Span): ByteString;
  add(edit: Edit): void;
  replace(span: Span, sql: string): void;
  insert(position: number, sql: string): void;
  move(span: Span, position: number): void;
}

export function respellForMariaDb(builder: DefinitionEditor, parts: DefinitionParts, target: DialectTarget): void {
  const dialect = new Dialect(builder, target);
  dialect.expressions(parts);
  for (const element of parts.elements) {
    if (element.kind === 'column') dialect.column(element);
    else if (element.kind === 'index') dialect.index(element);
    else if (element.kind === 'check') dialect.check(element);
  }
  for (const option of parts.options) dialect.option(option);
  for (const action of parts.actions) dialect.action(action);
}

class Dialect {
  constructor(
    private readonly builder: DefinitionEditor,
    private readonly target: DialectTarget,
  ) {}

  expressions({ elements }: DefinitionParts): void {
    const { builder } = this;
    // A column's COLLATE attribute has the same kind as the expression, but no operand.
    const expressions = (['call', 'cast', 'collate', 'binary'] as const)
      .flatMap((kind) => findAll(elements, kind))
      .filter((found) => found.kind !== 'collate' || 'operand' in found);
    for (const edit of respellingEdits(builder.text, expressionRespellings(expressions, this.target)))
      builder.add(edit);
  }

  column({ name, attributes, end }: ColumnDefinition): void {
    const { builder } = this;
    const has = (kind: string): boolean => attributes.some((attribute) => attribute.kind === kind);
    // MariaDB wants a column's CHECK after its other attributes, and only REFERENCES after that.
    const checkPosition = attributes.find(({ kind }) => kind === 'references')?.start ?? end;
    for (const attribute of attributes) {
      const { kind } = attribute;
      if (kind === 'visible' || kind === 'storage') {
        if (/^compressed/i.test(builder.typed(attribute))) throw unsupported('A COMPRESSED column');
        builder.replace(attribute, '');
      } else if ((kind === 'null' || kind === 'not-null') && has('generated')) {
        builder.replace(attribute, '');
        if (kind === 'null') continue;
        if (has('check')) throw unsupported('NOT NULL beside CHECK on a generated column on MariaDB nodes');
        builder.insert(checkPosition, ` CHECK (${quoteIdentifier(name.name)} IS NOT NULL) `);
      } else if (kind === 'collate') this.#collation(attribute.collation);
      else if (kind === 'check') {
        this.check(attribute);
        const nameEnd = attribute.constraintName?.end;
        if (nameEnd !== undefined) builder.replace({ start: attribute.start, end: nameEnd }, '');
        if (attributes.some((other) => other.start >= attribute.end && other.kind !== 'references')) {
          builder.move(attribute, checkPosition);
        }
      }
    }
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

  option(option: Option): void {
    if (option.name === 'COLLATE') this.#collation({ ...option.valueSpan, name: option.value });
    // Another option takes its place, as commas may stand around it.
    else if (option.name === 'ENCRYPTION' && /^n$/i.test(option.value)) this.builder.replace(option, 'ENGINE=InnoDB');
  }

  action(action: AlterAction): void {
    const upTo = (name: Identifier): Span => ({ start: action.start, end: name.start });
    if (action.kind === 'convert-charset' && action.collation) this.#collation(action.collation);
    else if (action.kind === 'drop-constraint') {
      this.builder.replace(upTo(action.name), `DROP CONSTRAINT ${action.ifExists ? 'IF EXISTS ' : ''}`);
    } else if (action.kind === 'index-visibility') {
      this.builder.replace({ start: action.name.end, end: action.end }, action.visible ? ' NOT IGNORED' : ' IGNORED');
    } else if (action.kind === 'column-visibility') {
      throw unsupported('ALTER COLUMN … SET VISIBLE or INVISIBLE on MariaDB nodes (use MODIFY)');
    } else if (action.kind === 'check-enforcement') throw unsupported('ALTER CHECK on MariaDB nodes');
  }

  #collation(collation: Identifier): void {
    const name = collationOn(this.target, collation.name);
    if (name !== collation.name) this.builder.replace(collation, name);
  }
}
