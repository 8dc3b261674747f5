export { ensureWorkbench } from './install';
export { startWorkbench, type Workbench, type WorkbenchOptions } from './start';
