namespace Belfry.Access;

/// <summary>A way, known from existing Faye applications, to prove by something in <c>ext</c> that a request is allowed.</summary>
internal interface ISigningScheme
{
    /// <summary>What a publisher who passes is taken for.</summary>
    Grant PublisherGrant { get; }

    /// <param name="who">Who is asking.</param>
    /// <param name="pattern">What for.</param>
    /// <param name="hasRule">Whether a rule covers the channel, and has said no.</param>
    Refusal? CheckSubscribe(in Requester who, string pattern, bool hasRule);

    Refusal? CheckPublish(in Requester who, string channel);
}
