namespace Belfry.Sessions;

/// <summary>How far this node has come in stopping.</summary>
internal sealed class NodeState
{
    private volatile bool _stopping;

    /// <summary>Whether it is handing its clients to other nodes. It takes no new ones, but still serves those it has.</summary>
    public bool IsDraining { get; set; }

    /// <summary>Whether it refuses new sessions and messages.</summary>
    public bool IsStopping => _stopping;

    public void BeginStopping() => _stopping = true;
}
