import { FactIf } from '../fact-if.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactIf };

register({ 'fact-if': FactIf });
