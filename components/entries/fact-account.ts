import { FactAccount } from '../fact-account.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactAccount };

register({ 'fact-account': FactAccount });
