import { FactInspector } from '../fact-inspector.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactInspector };

register({ 'fact-inspector': FactInspector });
