import { FactAction } from '../fact-action.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactAction };

register({ 'fact-action': FactAction });
