import { UTF8MB4 } from '../charset/charset.js';
import type { Expression, Span } from '../sql/ast/expression.js';
import type { ColumnAttribute, ColumnDefinition } from '../sql/ast/table-definition.js';
import { findAll } from '../sql/find-all.js';
import { type ParseOptions, parseStatement } from '../sql/parse.js';
import { type Edit, splice } from '../sql/splice.js';
import { parseSqlMode } from '../sql/sql-mode.js';
import { announcedCollation } from './collations.js';
import { jsonCheck, notNullCheck, nowExpression } from './stand-ins.js';
import type { DialectTarget } from './target.js';

/** What a server says of a column in SHOW CREATE TABLE and SHOW FULL COLUMNS. */
export interface ColumnAccount {
  readonly sql: string;
  readonly type: string;
  readonly collation: string | null;
  readonly nullable: boolean;
  readonly default: string | null;
  readonly extra: string;
}

export interface AnnouncedColumn extends ColumnAccount {
  /** Empty unless the column is generated. */
  readonly generation: string;
}

type DefaultAttribute = Extract<ColumnAttribute, { value: Expression }>;

interface AnnouncedDefault {
  /** The whole attribute, after a space. */
  readonly sql: string;
  readonly text: string | null;
  readonly isGenerated: boolean;
}

/** Reads a definition as a node prints it, versioned comments included. */
export const PRINTED: ParseOptions = { charset: UTF8MB4, mode: parseSqlMode(''), versionId: 99_999 };

const CLOCK = /^current_timestamp\((\d?)\)$/;
const NUMBER = /^-?[\d.]+(e[+-]?\d+)?$/;
const LARGE_TYPE = /(text|blob)$/;

/** How MySQL 8 would describe a column that a node has described. */
export function announceColumn(target: DialectTarget, printed: ColumnAccount): AnnouncedColumn {
  const column = new PrintedColumn(printed);
  const { generation } = column;
  return target.flavor === 'mysql' ? { ...printed, generation } : { ...column.announce(target), generation };
}

/** MySQL 8 prints a display width only with ZEROFILL, and in the `tinyint(1)` by which drivers know a boolean. */
function withoutWidth(type: string): string {
  return type === 'tinyint(1)' ? type : type.replace(/^(\w*int|year)\(\d+\)(?= unsigned$|$)/, '$1');
}

function clockSql(printed: string): string {
  return printed.toUpperCase().replace('()', '');
}

class PrintedColumn {
  readonly #text: string;
  readonly #definition: ColumnDefinition;

  constructor(private readonly printed: ColumnAccount) {
    const { text, statement } = parseStatement(UTF8MB4.encode(`CREATE TABLE t (${printed.sql})`), PRINTED);
    const [element] = statement.kind === 'create-table' ? statement.elements : [];
    if (element?.kind !== 'column') throw new Error(`This is not a column: ${printed.sql}`);
    this.#text = text;
    this.#definition = element;
  }

  get generation(): string {
    const generated = this.#definition.attributes.find((each) => each.kind === 'generated');
    return generated ? (/\((.*)\)/s.exec(this.#excerpt(generated))?.[1] ?? '') : '';
  }

  announce(target: DialectTarget): ColumnAccount {
    const { printed } = this;
    const { name, type, attributes } = this.#definition;
    const checkSql = attributes.flatMap((each) => (each.kind === 'check' ? this.#excerpt(each) : []))[0];
    const isJson = type.name === 'longtext' && checkSql === jsonCheck(name.name);
    const isKeptFilled = this.generation !== '' && checkSql === notNullCheck(name.name);
    const collation = isJson || printed.collation === null ? null : announcedCollation(target, printed.collation);
    const parts = new Map<ColumnAttribute['kind'], string>(
      attributes.map((each) => [each.kind, ` ${this.#excerpt(each)}`]),
    );
    const attributeOf = (kind: string): DefaultAttribute | undefined =>
      attributes.find((each): each is DefaultAttribute => each.kind === kind);
    const [given, onUpdate] = [attributeOf('default'), attributeOf('on-update')];
    const fallback = given && this.#default(given, isJson);
    const updated = onUpdate && clockSql(this.#excerpt(onUpdate.value));
    const isInvisible = parts.has('invisible');
    const bareType = this.#excerpt(type);
    const sql = [
      `${this.#excerpt(name)} ${isJson ? 'json' : withoutWidth(bareType)}`,
      collation && parts.has('collate') && ` COLLATE ${collation}`,
      parts.get('generated'),
      isKeptFilled ? ' NOT NULL' : (parts.get('not-null') ?? parts.get('null')),
      fallback?.sql,
      updated && ` ON UPDATE ${updated}`,
      parts.get('auto-increment'),
      isInvisible && ' /*!80023 INVISIBLE */',
      parts.get('comment'),
      !isJson && !isKeptFilled && parts.get('check'),
    ];
    const extra = [
      fallback?.isGenerated && 'DEFAULT_GENERATED',
      updated && `on update ${updated}`,
      /auto_increment|\w+ GENERATED/.exec(printed.extra)?.[0],
      isInvisible && 'INVISIBLE',
    ];
    return {
      sql: sql.filter(Boolean).join(''),
      type: isJson ? 'json' : withoutWidth(printed.type),
      collation,
      nullable: printed.nullable && !isKeptFilled,
      default: fallback?.text ?? null,
      extra: extra.filter(Boolean).join(' '),
    };
  }

  #default(attribute: DefaultAttribute, isJson: boolean): AnnouncedDefault {
    const { value } = attribute;
    const span = { start: attribute.start + 'DEFAULT '.length, end: attribute.end };
    const valueSql = this.#excerpt(span);
    const { name: type } = this.#definition.type;
    const isLarge = LARGE_TYPE.test(type);
    const announced = (sql: string, text: string | null, isGenerated = false): AnnouncedDefault => ({
      sql: sql && ` DEFAULT ${sql}`,
      text,
      isGenerated,
    });
    if (valueSql === 'NULL') return announced(isLarge && !isJson ? '' : valueSql, null);
    if (CLOCK.test(valueSql) && (type === 'datetime' || type === 'timestamp'))
      return announced(clockSql(valueSql), clockSql(valueSql), true);
    if (!isLarge && NUMBER.test(valueSql)) return announced(`'${valueSql}'`, valueSql);
    if (!isLarge && value.kind === 'literal') {
      if (!type.endsWith('binary') || value.value === '') return announced(valueSql, this.printed.default);
      const hex = `0x${Buffer.from(value.value, 'latin1').toString('hex').toUpperCase()}`;
      return announced(hex, hex);
    }
    // MySQL takes any other default, and any at all for a large type, only as an expression in parentheses.
    const precision = /\((\d?)\)/.exec(valueSql)?.[1] ?? '';
    const introducers = findAll(value, 'literal')
      .filter((literal) => literal.type === 'string' && !literal.charset)
      .map(({ start }): Edit => ({ start, end: start, text: '_utf8mb4' }));
    const expression = valueSql === nowExpression(precision) ? `now(${precision})` : this.#excerpt(span, introducers);
    return announced(`(${expression})`, expression.replace(/['\\]/g, '\\$&'), true);
  }

  #excerpt(span: Span, edits: readonly Edit[] = []): string {
    return UTF8MB4.decode(splice(this.#text, span, edits));
  }
}
