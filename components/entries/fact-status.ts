import { FactStatus } from '../fact-status.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactStatus };

register({ 'fact-status': FactStatus });
