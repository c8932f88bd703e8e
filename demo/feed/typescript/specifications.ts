import { collection, field, hash, itself, property, specificationFor, User, UserName, type Steps } from 'factline/client';
import { Follow, Square, Tweet, Unfollow } from './facts.ts';

const names = (user: Steps<User>) => user.successors(UserName, 'user');
const tweets = (user: Steps<User>) => user.successors(Tweet, 'sender');
const follows = (user: Steps<User>) =>
  user.successors(Follow, 'follower').notExists((follow) => follow.successors(Unfollow, 'follow'));

const tweetView = specificationFor(Tweet, {
  id: hash(),
  body: field('body'),
  sentAt: field('sentAt'),
  sender: property((tweet) => names(tweet.predecessor('sender', User)), ''),
});

/** All that the page shows of the current user. */
export const home = specificationFor(User, {
  name: property(names, ''),
  names: collection((me) => names(me).candidates()),
  follows: collection(follows),
  ownTweets: collection(tweets, tweetView),
  followedTweets: collection((me) => tweets(follows(me).predecessor('sender', User)), tweetView),
});

const personView = specificationFor(User, { id: hash(), user: itself(), name: property(names, '') });

/** One row for each tweet's sender. */
export const senders = specificationFor(Square, (square) =>
  square.successors(Tweet, 'square').predecessor('sender', User).select(personView),
);
