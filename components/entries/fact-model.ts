import { FactModel } from '../fact-model.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactModel };

register({ 'fact-model': FactModel });
