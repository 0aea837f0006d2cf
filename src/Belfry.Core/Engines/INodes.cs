namespace Belfry.Engines;

/// <summary>Reaches every node, for what only the node that holds a session can know or do.</summary>
internal interface INodes
{
    /// <summary>This node's name, which is new at each start.</summary>
    string Self { get; }

    /// <summary>Says how this node answers a question. Call it before the engine starts, or from a broker service's constructor.</summary>
    void Answer(string question, Func<byte[], Task<byte[]>> answer);

    /// <summary>Every live node's answer, this one's included. It throws if one does not answer.</summary>
    Task<IReadOnlyList<byte[]>> AskAllAsync(string question, byte[] request);
}
