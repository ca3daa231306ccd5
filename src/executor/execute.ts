import type { Plan } from '../planner/plan.js';
import type { Completion, Execution } from './execution.js';
import { gather } from './gather.js';
import { insertRows } from './insert-rows.js';
import { merge } from './merge.js';
import { reduce } from './reduce.js';
import { route } from './route.js';
import { scatter } from './scatter.js';
import { stagedInsert } from './staged-insert.js';
import { stagedModify } from './staged-modify.js';

export function execute(plan: Plan, execution: Execution): Promise<Completion> {
  switch (plan.kind) {
    case 'route':
      return route(plan, execution);
    case 'merge':
      return merge(plan, execution);
    case 'gather':
      return gather(plan, execution);
    case 'reduce':
      return reduce(plan, execution);
    case 'scatter':
      return scatter(plan, execution);
    case 'insert-rows':
      return insertRows(plan, execution);
    case 'staged-insert':
      return stagedInsert(plan, execution);
    case 'staged-modify':
      return stagedModify(plan, execution);
  }
}
