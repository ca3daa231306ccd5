import { collationOn } from '../../dialect/collations.js';
import { variableOn } from '../../dialect/variables.js';
import { SqlError, unsupported, type Warning } from '../../errors/sql-error.js';
import type { Expression } from '../../sql/ast/expression.js';
import type { SetAssignment, SetVariables } from '../../sql/ast/session.js';
import { evaluate } from '../data/evaluate.js';
import { anyNode } from '../instance.js';
import type { Invocation } from '../session/invocation.js';
import type { Session } from '../session/session.js';
import type { Done } from '../statement-context.js';
import { charsetSetting, charsetSettings } from '../variables/character-sets.js';
import { isReading, OWNED_VARIABLES } from '../variables/owned-variables.js';
import { isNodeSetting } from '../variables/setting-judge.js';
import { textValue, type Value } from '../variables/value.js';

type SystemAssignment = Extract<SetAssignment, { kind: 'system-variable' }>;
type Change = () => void | Promise<void>;

const CHARSET_VARIABLES = ['character_set_client', 'character_set_connection', 'character_set_results'];

/** As on a server, every value is computed and checked before any variable changes. */
export async function setVariables(
  session: Session,
  invocation: Invocation,
  { assignments }: SetVariables,
): Promise<Done> {
  const expressions = assignments.flatMap((each) => ('value' in each && isComputed(each.value) ? [each.value] : []));
  const evaluated = await evaluate(session, invocation, expressions);
  const warnings = [...evaluated.warnings];
  const changes: Change[] = [];
  for (const assignment of assignments) {
    const given = 'value' in assignment ? assignment.value : undefined;
    const computed = given && isComputed(given) ? evaluated.values[expressions.indexOf(given)] : undefined;
    changes.push(
      await prepare(session, assignment, given?.kind === 'word' ? textValue(given.name) : computed, warnings),
    );
  }
  for (const change of changes) await change();
  session.tracker.variablesSet(...assignments.flatMap(variablesOf));
  return { kind: 'done', warnings };
}

function variablesOf(assignment: SetAssignment): readonly string[] {
  if (assignment.kind === 'user-variable') return [];
  return assignment.kind === 'system-variable' ? [assignment.name] : CHARSET_VARIABLES;
}

function isComputed(value: SystemAssignment['value']): value is Expression {
  return value.kind !== 'word' && value.kind !== 'default';
}

function prepare(
  session: Session,
  assignment: SetAssignment,
  value: Value | undefined,
  warnings: Warning[],
): Change | Promise<Change> {
  const { instance, variables, userVariables } = session;
  const [node] = instance.nodes;
  switch (assignment.kind) {
    case 'user-variable':
      if (!value) throw new SqlError(1064, '42000', 'A user variable has no DEFAULT');
      return () => userVariables.set(assignment.variable.name, value);
    case 'names': {
      const settings = charsetSettings(node, assignment.charset, assignment.collation);
      return () => variables.change(settings);
    }
    case 'charset': {
      const settings = charsetSettings(node, assignment.charset);
      const collation = collationOn(node, String(OWNED_VARIABLES.get('collation_database')?.read(session)));
      return () => variables.change([...settings, ['collation_connection', `'${collation}'`]]);
    }
    case 'system-variable':
      return prepareSystem(session, assignment, value, warnings);
  }
}

async function prepareSystem(
  session: Session,
  { name: typed, scope, prefixed }: SystemAssignment,
  value: Value | undefined,
  warnings: Warning[],
): Promise<Change> {
  const { instance, variables } = session;
  const [node] = instance.nodes;
  const name = variableOn(node, typed);
  const owned = isNodeSetting(name) ? undefined : OWNED_VARIABLES.get(name);
  if (owned?.whyIgnored) {
    if (value && !isReading(value, owned.read(session)))
      warnings.push({ level: 'Warning', code: 1105, message: `Setting ${name} has no effect: ${owned.whyIgnored}` });
    return () => {};
  }
  if (scope === 'global') throw unsupported('SET GLOBAL');
  const charset = charsetSetting(node, name, value);
  if (charset) return () => variables.change([charset]);
  if (owned?.prepare) return owned.prepare(session, value, name, prefixed && !scope);
  if (owned) throw new SqlError(1238, 'HY000', `Variable '${name}' is a read only variable`);
  if (!node.defaults.has(name)) throw new SqlError(1193, 'HY000', `Unknown system variable '${name}'`);
  if (!isNodeSetting(name)) throw unsupported(`setting the variable ${name}`);
  // A timestamp of zero means the clock again.
  if (!value || (name === 'timestamp' && value.isNumber && Number(value.text) === 0))
    return () => variables.change([[name, undefined]]);
  const verdict = await instance.judge.judge(anyNode(instance), name, value, session.environment);
  warnings.push(...verdict.warnings);
  return () => variables.change([[name, verdict.literal]]);
}
