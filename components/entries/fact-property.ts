import { FactProperty } from '../fact-property.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactProperty };

register({ 'fact-property': FactProperty });
