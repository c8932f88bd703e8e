// The entry `factline/testing`, for tests that run in a browser or in Node.

export { cleanUp } from './clean-up.ts';
export { checkLoggedErrors, expectError, failOnLoggedErrors } from './logged-errors.ts';
export { mount } from './mount.ts';
export { settled } from './settled-with-replicators.ts';
export { createTestClient, type TestClientOptions } from './test-client.ts';
export { createTestReplicator, type TestReplicator, type TestReplicatorOptions } from './test-replicator.ts';
export { testUser } from './test-user.ts';
