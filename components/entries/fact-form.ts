import { FactForm } from '../fact-form.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactForm };

register({ 'fact-form': FactForm });
