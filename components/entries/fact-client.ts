import { FactClient } from '../fact-client.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactClient };

register({ 'fact-client': FactClient });
