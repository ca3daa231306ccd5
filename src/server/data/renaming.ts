import type { Charset } from '../../charset/charset.js';
import type { Completion } from '../../executor/execution.js';
import { LogicalNames } from '../../executor/logical-names.js';
import { NodeError } from '../../nodes/errors.js';
import type { Analysis } from '../../planner/analysis/analysis.js';
import type { Plan, TemporaryTable } from '../../planner/plan.js';
import type { Session } from '../session/session.js';
import type { StatementOutput } from './execution.js';

export function namesFor({ instance }: Session, { binding, context }: Analysis, plan?: Plan): LogicalNames {
  const tables = [...new Set(binding.tables.map(({ table }) => table))];
  const temporaries: Pick<TemporaryTable, 'name' | 'table'>[] = [];
  if (plan && 'gathering' in plan) temporaries.push(...plan.gathering.copies.map(({ into }) => into));
  if (plan?.kind === 'staged-insert') temporaries.push(plan.stage);
  if (plan?.kind === 'reduce' && tables[0]) temporaries.push({ name: plan.temporaryName, table: tables[0] });
  return new LogicalNames(tables, temporaries, instance.nodes[0].workSchema, context.database ?? '');
}

/** Puts logical names into all that the nodes say about one statement. */
export class Renaming {
  constructor(
    private readonly names: LogicalNames,
    private readonly charset: Charset,
  ) {}

  columns(definitions: readonly Buffer[]): readonly Buffer[] {
    return this.names.columns(definitions, this.charset);
  }

  output(output: StatementOutput): StatementOutput {
    return {
      columns: (definitions) => output.columns(this.columns(definitions)),
      row: (buffer, start, end) => output.row(buffer, start, end),
      get congested() {
        return output.congested;
      },
      whenDrained: (callback) => output.whenDrained(callback),
      requestFile: (name) => output.requestFile(name),
    };
  }

  completion(completion: Completion): Completion {
    if (completion.warnings.length === 0) return completion;
    const warnings = completion.warnings.map((each) => ({ ...each, message: this.names.message(each.message) }));
    return { ...completion, warnings };
  }

  error(error: unknown): unknown {
    if (!(error instanceof NodeError)) return error;
    const { encode, decode } = this.charset;
    return error.withMessage(encode(this.names.message(decode(error.rawMessage))));
  }
}
