export { diagramFromMachine } from './diagram-from-machine.js';
export { machineFromDiagram, type DiagramImplementations } from './machine-from-diagram.js';
