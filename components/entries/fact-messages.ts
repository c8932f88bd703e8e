import { FactMessages } from '../fact-messages.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactMessages };

register({ 'fact-messages': FactMessages });
