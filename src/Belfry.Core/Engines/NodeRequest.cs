using System.Text.Json;

namespace Belfry.Engines;

/// <summary>Something that every node is asked, in JSON. Nodes of two versions may talk, so a name keeps its meaning for good.</summary>
internal sealed class NodeRequest<TRequest, TAnswer>
{
    private readonly INodes _nodes;
    private readonly string _name;

    public NodeRequest(INodes nodes, string name, Func<TRequest, Task<TAnswer>> answer)
    {
        (_nodes, _name) = (nodes, name);
        nodes.Answer(name, async request => JsonSerializer.SerializeToUtf8Bytes(await answer(JsonSerializer.Deserialize<TRequest>(request)!)));
    }

    public NodeRequest(INodes nodes, string name, Func<TRequest, TAnswer> answer)
        : this(nodes, name, request => Task.FromResult(answer(request)))
    {
    }

    public async Task<IEnumerable<TAnswer>> AskAsync(TRequest request) =>
        (await _nodes.AskAllAsync(_name, JsonSerializer.SerializeToUtf8Bytes(request)))
            .Select(answer => JsonSerializer.Deserialize<TAnswer>(answer)!);

    /// <summary>One node's answer, in a cluster; or the default if that node is gone.</summary>
    public async Task<TAnswer?> AskAsync(string node, TRequest request, CancellationToken cancellationToken = default) =>
        await ((ICluster)_nodes).AskAsync(node, _name, JsonSerializer.SerializeToUtf8Bytes(request), cancellationToken) is { } answer
            ? JsonSerializer.Deserialize<TAnswer>(answer)
            : default;
}
