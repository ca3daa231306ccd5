import { dirname, resolve } from 'node:path';
import { type Document, isNode, isScalar, LineCounter, parseDocument, visit } from 'yaml';
import type { z } from 'zod';
import { type Environment, expandVariables } from './environment.js';
import { type Config, configSchema, type Tuning, tuningSchema } from './schema.js';
import { readTextFile } from './text-file.js';

type KeyPath = readonly PropertyKey[];

/** It never quotes a value, which may be a secret. */
interface Fault {
  readonly path: KeyPath;
  readonly message: string;
}

const MAX_DEPTH = 16;
const MAX_FAULTS_SHOWN = 10;

const SHAPES: Readonly<Record<string, string>> = { object: 'a mapping of keys', array: 'a list' };

export function loadConfig(file: string, environment: Environment = process.env): Config {
  return loadYaml(file, configSchema(dirname(resolve(file))), environment);
}

export function loadTuning(file: string, environment: Environment = process.env): Tuning {
  return loadYaml(file, tuningSchema(dirname(resolve(file))), environment);
}

export function loadYaml<T>(file: string, schema: z.ZodType<T>, environment: Environment = process.env): T {
  const lineCounter = new LineCounter();
  const options = { schema: 'failsafe', merge: true, prettyErrors: false, logLevel: 'error', lineCounter } as const;
  const document = parseDocument(readTextFile(file), options);
  const at = (offset: number | undefined): string =>
    offset === undefined ? file : `${file}:${lineCounter.linePos(offset).line}`;

  // A warning, such as an unknown tag, means that part of an unquoted value was dropped.
  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax !== undefined) {
    const kind = syntax.code.toLowerCase().replaceAll('_', ' ');
    throw new Error(`${at(syntax.pos[0])}: not valid YAML (${kind}); check the indentation, and quote the value`);
  }

  const faults: Fault[] = [];
  const tree = expandTree(treeOf(document, file), [], environment, faults);
  if (faults.length === 0) {
    const result = schema.safeParse(tree, { error: describeType });
    if (result.success) return result.data;
    faults.push(...result.error.issues.map(faultOf));
  }
  const lines = faults.map(({ path, message }) => `${at(offsetOf(document, path))}: ${keyName(path)} ${message}`);
  throw new Error(lines.slice(0, MAX_FAULTS_SHOWN).join('\n'));
}

/** Leaves out the keys that have no value. */
function treeOf(document: Document, file: string): unknown {
  visit(document, {
    Pair: (_, { value }) =>
      isScalar(value) && value.type === 'PLAIN' && value.value === '' ? visit.REMOVE : undefined,
  });
  try {
    return document.toJS() || {};
  } catch {
    throw new Error(`${file}: an alias is unknown or repeats too much; quote a value that starts with *`);
  }
}

function expandTree(value: unknown, path: KeyPath, environment: Environment, faults: Fault[]): unknown {
  const child = (item: unknown, key: PropertyKey): unknown => expandTree(item, [...path, key], environment, faults);
  if (faults.length >= MAX_FAULTS_SHOWN) return undefined;
  try {
    if (path.length > MAX_DEPTH) throw new Error('is nested too deeply');
    if (typeof value === 'string') return expandVariables(value, environment);
  } catch (error) {
    faults.push({ path, message: (error as Error).message });
    return undefined;
  }
  if (Array.isArray(value)) return value.map(child);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, child(item, key)]));
}

function describeType(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'is required' : `must be ${SHAPES[issue.expected] ?? 'a single value'}`;
}

function faultOf(issue: z.core.$ZodIssue): Fault {
  const unknownKey = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
  return { path: [...issue.path, ...unknownKey], message: issue.message };
}

/** Of the key, or of the nearest mapping around it that is in the file. */
function offsetOf(document: Document, path: KeyPath): number | undefined {
  if (path.length === 0) return undefined;
  const node = document.getIn(path, true);
  return isNode(node) ? node.range?.[0] : offsetOf(document, path.slice(0, -1));
}

function keyName(path: KeyPath): string {
  const parts = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  return parts.join('').replace(/^\./, '') || 'the file';
}
