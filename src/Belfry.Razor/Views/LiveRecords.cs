using Belfry.Razor;
using Microsoft.AspNetCore.Components;

namespace Belfry;

/// <summary>
/// Names the ways in which pages show one type of record. Each has a template with one root element: a partial whose model is
/// the record, or a component with one parameter that takes it.
/// </summary>
/// <typeparam name="T">The type of the records.</typeparam>
public sealed class LiveRecords<T>
    where T : class
{
    private readonly LiveHtmlOptions _options;
    private readonly Func<T, object> _id;
    private readonly Func<T, long>? _version;

    internal LiveRecords(LiveHtmlOptions options, Func<T, object> id, Func<T, long>? version) =>
        (_options, _id, _version) = (options, id, version);

    /// <summary>Adds a view of one record, for <c>&lt;div live-view="name" live-record="…"&gt;</c>.</summary>
    /// <param name="name">What pages call it: letters, digits, <c>-</c> and <c>_</c>.</param>
    /// <param name="partial">The name of a partial in a Shared folder, or the path of any other.</param>
    public LiveRecords<T> AddView(string name, string partial) => Add(name, new PartialTemplate(partial), isList: false, _id);

    /// <inheritdoc cref="AddView(string, string)"/>
    public LiveRecords<T> AddView<TComponent>(string name)
        where TComponent : IComponent => Add(name, new ComponentTemplate(typeof(TComponent), typeof(T)), isList: false, _id);

    /// <summary>Adds a view of many records, for <c>&lt;ul live-view="name" live-records="…"&gt;</c>.</summary>
    /// <param name="name">What pages call it: letters, digits, <c>-</c> and <c>_</c>.</param>
    /// <param name="partial">Renders one record: the name of a partial in a Shared folder, or the path of any other.</param>
    /// <param name="scope">Which list a record is in, such as its parent's id, which must not change. Without it there is one list.</param>
    /// <param name="order">Where a record goes, lowest first. Without it, new ones go last.</param>
    public LiveRecords<T> AddList(string name, string partial, Func<T, object>? scope = null, Func<T, long>? order = null) =>
        Add(name, new PartialTemplate(partial), isList: true, scope, order);

    /// <inheritdoc cref="AddList(string, string, Func{T, object}, Func{T, long})"/>
    public LiveRecords<T> AddList<TComponent>(string name, Func<T, object>? scope = null, Func<T, long>? order = null)
        where TComponent : IComponent => Add(name, new ComponentTemplate(typeof(TComponent), typeof(T)), isList: true, scope, order);

    private LiveRecords<T> Add(string name, ITemplate template, bool isList, Func<T, object>? scope, Func<T, long>? order = null)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (!LiveChannels.IsPlain(name))
        {
            throw new ArgumentException($"A view's name is up to 64 letters, digits, - and _, which \"{name}\" is not.", nameof(name));
        }

        var view = new LiveView(name, typeof(T), template, isList)
        {
            IdOf = record => LiveView.TextOf(_id((T)record)),
            ScopeOf = scope is null ? null : record => LiveView.TextOf(scope((T)record)),
            VersionOf = _version is null ? null : record => _version((T)record),
            OrderOf = order is null ? null : record => order((T)record),
        };
        return _options.Views.TryAdd(name, view) ? this : throw new ArgumentException($"There is a view \"{name}\" already.", nameof(name));
    }
}
