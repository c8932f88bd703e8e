import { FactConflict } from '../fact-conflict.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactConflict };

register({ 'fact-conflict': FactConflict });
