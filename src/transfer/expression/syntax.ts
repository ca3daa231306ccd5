/** `at` counts characters from 0. */
export type Syntax = { readonly at: number } & (
  | { readonly kind: 'number' | 'string' | 'column' | 'word'; readonly text: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Argument[] }
  | { readonly kind: 'choice'; readonly condition: Syntax; readonly whenTrue: Syntax; readonly whenFalse: Syntax }
);

interface Argument {
  readonly name?: string;
  readonly value: Syntax;
}

export class ExpressionError extends Error {
  constructor(message: string, at: number) {
    super(`${message} (at character ${at + 1})`);
  }
}

interface Token {
  readonly kind: 'number' | 'string' | 'column' | 'word' | 'symbol' | 'end';
  readonly text: string;
  readonly at: number;
}

const MAX_CHARACTERS = 65_536;
const MAX_DEPTH = 200;
const TOKEN =
  /(\d+(?:\.\d+)?)|'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|`((?:[^`]|``)+)`|([\p{L}_$][\p{L}\p{N}_$]*)|([<>=!]=|[-+*/%<>(),?:=;])/suy;
const BLANK = /(?:\s|#[^\n]*)*/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'", '"': '"' };

/** Operators are calls to these functions. The loosest come first. */
const OPERATOR_LEVELS: readonly Readonly<Record<string, string>>[] = [
  { '==': 'op_eq', '!=': 'op_ne', '>': 'op_gt', '<': 'op_lt', '>=': 'op_ge', '<=': 'op_le' },
  { '+': '+', '-': 'op_sub' },
  { '*': 'op_mul', '/': 'op_div_true', '%': 'op_mod' },
];

/** An unknown escape keeps its backslash, so that `\d` reaches a regular expression. */
function resolveEscapes(text: string): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (whole, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? whole),
  );
}

function tokenize(source: string): Token[] {
  if (source.length > MAX_CHARACTERS) throw new ExpressionError(`it is longer than ${MAX_CHARACTERS} characters`, 0);
  const tokens: Token[] = [];
  for (let end = 0; ; end = TOKEN.lastIndex) {
    BLANK.lastIndex = end;
    BLANK.test(source);
    const at = BLANK.lastIndex;
    if (at === source.length) return [...tokens, { kind: 'end', text: '', at }];
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(source);
    if (!match) {
      const character = String.fromCodePoint(source.codePointAt(at) ?? 0);
      throw new ExpressionError(/['"`]/.test(character) ? 'a quote is not closed' : `${character} is not allowed`, at);
    }
    const [text, number, single, double, column, word] = match;
    const string = single ?? double;
    if (string !== undefined) tokens.push({ kind: 'string', text: resolveEscapes(string), at });
    else if (column !== undefined) tokens.push({ kind: 'column', text: column.replaceAll('``', '`'), at });
    else tokens.push({ kind: number ? 'number' : word ? 'word' : 'symbol', text, at });
  }
}

class Parser {
  readonly #tokens: Token[];
  #index = 0;
  #depth = 0;

  constructor(source: string) {
    this.#tokens = tokenize(source);
  }

  get token(): Token {
    return this.#tokens[this.#index] as Token;
  }

  accept(symbol: string): boolean {
    const isThere = this.token.kind === 'symbol' && this.token.text === symbol;
    if (isThere) this.#index++;
    return isThere;
  }

  fail(expected: string): never {
    const { kind, text, at } = this.token;
    throw new ExpressionError(`expected ${expected} but found ${kind === 'end' ? 'the end' : text}`, at);
  }

  expression(): Syntax {
    const outer = this.#deepen();
    let result = this.#operators(0);
    if (this.accept('?')) {
      const whenTrue = this.expression();
      this.#expect(':');
      result = { kind: 'choice', condition: result, whenTrue, whenFalse: this.expression(), at: result.at };
    }
    this.#depth = outer;
    return result;
  }

  /** Returns the depth before. */
  #deepen(): number {
    if (this.#depth === MAX_DEPTH) throw new ExpressionError(`it is nested more than ${MAX_DEPTH} deep`, this.token.at);
    return this.#depth++;
  }

  #expect(symbol: string): void {
    if (!this.accept(symbol)) this.fail(symbol);
  }

  #operators(level: number): Syntax {
    const operators = OPERATOR_LEVELS[level];
    if (!operators) return this.#operand();
    let left = this.#operators(level + 1);
    for (;;) {
      const { kind, text, at } = this.token;
      const name = kind === 'symbol' ? operators[text] : undefined;
      if (!name) return left;
      this.#index++;
      this.#deepen();
      left = { kind: 'call', name, args: [{ value: left }, { value: this.#operators(level + 1) }], at };
    }
  }

  #operand(): Syntax {
    const { kind, text, at } = this.token;
    if (this.accept('(')) {
      const inner = this.expression();
      this.#expect(')');
      return inner;
    }
    if (this.accept('-')) {
      this.#deepen();
      const args = [{ value: { kind: 'number', text: '0', at } as const }, { value: this.#operand() }];
      return { kind: 'call', name: 'op_sub', args, at };
    }
    if (kind === 'symbol' || kind === 'end') this.fail('a value');
    this.#index++;
    return kind === 'word' && this.accept('(')
      ? { kind: 'call', name: text, args: this.#arguments(), at }
      : { kind, text, at };
  }

  #arguments(): Argument[] {
    const args: Argument[] = [];
    if (this.accept(')')) return args;
    do {
      const [{ kind, text }, next] = [this.token, this.#tokens[this.#index + 1]];
      const isNamed = kind === 'word' && next?.kind === 'symbol' && next.text === '=';
      if (isNamed) this.#index += 2;
      args.push({ name: isNamed ? text : undefined, value: this.expression() });
    } while (this.accept(','));
    this.#expect(')');
    return args;
  }
}

export function parseExpression(source: string): Syntax {
  const parser = new Parser(source);
  const syntax = parser.expression();
  return parser.token.kind === 'end' ? syntax : parser.fail('the end');
}

/** Expressions one after another, with or without semicolons. */
export function parseScript(source: string): Syntax[] {
  const [parser, steps] = [new Parser(source), [] as Syntax[]];
  while (parser.token.kind !== 'end') if (!parser.accept(';')) steps.push(parser.expression());
  return steps;
}
