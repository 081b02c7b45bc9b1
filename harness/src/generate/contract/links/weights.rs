//! Every weight of link inference, with its reason. Within a group only their order and their sums matter, and zero
//! means that nothing speaks for a guess.

/// Of two operations that may create a record, the one with more inputs is likelier to. Past so many, more say nothing.
pub const MOST_TELLING_INPUTS: usize = 8;

/// Which member of a record in a reply is the record's own id.
pub mod shown_id {
    /// `orderId` in an order. The record's other keys are named after other records.
    pub const NAMED_AFTER_RECORD: usize = 7;
    /// `id`, or another key with no noun that the read is asked for.
    pub const PLAIN_ID: usize = 6;
    /// The read is asked for it, but it could be the id of the record's owner.
    pub const READ_BY: usize = 5;
    /// `code` or `number`, which may also be only a value of the record.
    pub const GENERIC_KEY: usize = 4;
    /// Records usually start with their id.
    pub const FIRST_KEY: usize = 3;
    /// The same where no name marks it as a key, in the reply to a request that has only ids.
    pub const FIRST_VALUE: usize = 2;
    /// Any key is likelier than a field that is none.
    pub const ANY_KEY: usize = 1;
}

/// How much a view seems to show what an operation creates.
pub mod affinity {
    /// The view has all the fields that the operation takes. A part of them is worth that part of this.
    pub const ALL_FIELDS: usize = 3;
    /// The two share a noun, a type or a new id. Each of those is enough by itself.
    pub const SAME_RECORD: usize = 3;
    /// What a view needs to count. Going by fields alone, that is two thirds of them.
    pub const LEAST: usize = 2;
}

/// How surely a field of a create holds the new record's own id.
pub mod own_id {
    /// A view of the record has an id of the very same name.
    pub const SAME_AS_IN_VIEW: usize = 5;
    /// `orderId` in `createOrder`, which no view has confirmed.
    pub const NAMED_AFTER_RECORD: usize = 4;
    /// `policyNo`, where a view has `policyNumber`.
    pub const LIKE_THAT_IN_VIEW: usize = 3;
    /// `id` or `code`, which is too little by itself to show that the client chooses the id.
    pub const GENERIC_KEY: usize = 2;
    /// A reply's bare `return`, or a key that some other request takes.
    pub const BARE_RESULT: usize = 2;
    /// Any key in the reply of an operation whose verb is to create.
    pub const ANY_KEY: usize = 1;
    /// Puts a key before another field of the same worth, and any telling name before a bare result.
    pub const TIE_BREAK: usize = 1;
}

/// How much a name seems to be that of a producer's records.
pub mod likeness {
    /// All of its nouns agree, as for `orderLineId` and `createOrderLine`.
    pub const FULL_NAME: usize = 5;
    /// It is a noun that stands for the records, as `line` does for order lines.
    pub const WHOLE_NOUN: usize = 4;
    /// Only its last noun agrees, as in `billingAccount` for accounts.
    pub const LAST_NOUN: usize = 3;
    /// It may be the noun cut short, as `doc` is. That is too little to say whose records a list shows.
    pub const STEM: usize = 2;
}

/// How much a field of a request seems to hold a producer's ids. These are added to a `likeness`.
pub mod score {
    /// It has the producer's own unusual name for its id, such as `isbn`, which no likeness of nouns outweighs.
    pub const DISTINCT_GENERIC_NAME: usize = 8;
    /// It has the nouns of the producer's id, as `policyNo` has of `policyNumber`. That beats any likeness.
    pub const SAME_NOUNS: usize = 6;
    /// It has the simple type that the contract has named for those ids, which is as good as a whole noun.
    pub const KEY_TYPE: usize = 4;
    /// The run creates the record itself, so it may change it. A record from a list may only be read.
    pub const CREATED_BY_THE_RUN: usize = 4;
    /// It stands in the producer's type of record, or its operation answers with that type.
    pub const RECORD_TYPE: usize = 3;
    /// Beyond its nouns, the key has the very name of the producer's id.
    pub const SAME_NAME: usize = 3;
    /// One name starts or ends with the other, as `ownerHandle` does with `handle`.
    pub const SHARED_WORD: usize = 3;
    /// It is no key by its name, but it comes first and is named after the id or the record.
    pub const FIRST_ARGUMENT: usize = 3;
    /// It is like a name or an email address by which the records go, and its context agrees.
    pub const NATURAL_KEY: usize = 2;
    /// Both ids have a plain name such as `id`, as those of many kinds of record have.
    pub const PLAIN_NAME: usize = 2;
    /// The context of a key such as `orderId` only settles a tie, as the name has already said what it is of.
    pub const TIE_BREAK: usize = 1;
}
