import { FactScope } from '../fact-scope.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactScope };

register({ 'fact-scope': FactScope });
